import pytest
from hypothesis import given
from hypothesis import strategies as st

from kit.roll import events, people
from kit.roll.events import Details, Event, Stamp
from kit.words import Refusal

X, Y = "a" * 16, "b" * 16


def event(step, kind, place=X, **details):
    # The clock runs backwards: only the steps can give the order.
    stamp = Stamp(unix_ms=-step, trusted=False, boot="boot", uptime_ms=0)
    return Event(1, kind, "1" * 16, "2" * 32, place, "3" * 16, step, stamp, Details(**details))


def describe(history):
    return people.describe({events.name_of(events.encode(it)): it for it in history})


STAY = [
    event(1, "registered", name="見本"),
    event(2, "arrived"),
    event(3, "left", destination="自宅"),
    event(4, "arrived"),
    event(5, "left", destination="病院"),
    event(6, "a kind from a later release"),
]


@given(st.permutations(STAY))
def test_events_give_the_same_person_in_any_order(history):
    record = describe(history)
    assert (record.name, record.present, record.destination) == ("見本", False, "病院")


def test_leaving_the_old_shelter_does_not_take_someone_out_of_the_new():
    record = describe([*STAY[:2], event(3, "arrived", Y), event(4, "left", X)])
    assert (record.place, record.present) == (Y, True)


def test_a_person_waits_for_their_registration():
    assert describe(STAY[1:]) is None


def test_a_line_break_in_a_name_does_not_split_a_batch():
    named = event(1, "registered", name="a\nb")
    batch = events.join([events.encode(named)] * 2)
    assert [events.decode(line) for line in events.split(batch)] == [named] * 2


@pytest.mark.parametrize(("line", "cause"), [(b'{"version":2}', "newer"), (b"{", "cannot be read")])
def test_an_event_that_cannot_be_understood_is_refused(line, cause):
    with pytest.raises(Refusal, match=cause):
        events.decode(line)
