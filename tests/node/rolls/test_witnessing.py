"""People move on from a shelter whose clock is never put right."""

from datetime import UTC, datetime, timedelta

import pytest

from kit import node as api
from kit.node.exchange import duties
from kit.node.rolls import ledger, writing
from kit.node.rolls import roll as desk
from kit.roll import events
from kit.roll.events import Details
from tests.town import admit, pass_of, person, roll, scan

FIRST, SECOND = "三根小学校", "末吉公民館"


def wake_in_1970(node):
    node.read_clock.restart()
    node.read_clock.set(datetime(1970, 1, 1, tzinfo=UTC))


def places(hq):
    it = person(hq, "甲")
    return {it.shelter, *it.also_at} if it.present else set()


def witnesses(hq):
    return [it for it, _ in ledger.everything(hq) if it.kind == events.WITNESSED]


@pytest.fixture
def text(town, hq, shelter, second):
    """The pass of someone who is at the first shelter, which does not know the time."""
    wake_in_1970(shelter)
    town.advance(hours=1)
    return pass_of(shelter, *admit(shelter, "甲", consent=False))


def test_someone_whom_hq_had_before_they_arrived_elsewhere_has_moved(
    town, hq, shelter, second, text
):
    town.carry(shelter, hq)
    town.advance(hours=1)
    scan(second, text)
    town.carry(second, hq, shelter)
    assert (places(hq), roll(shelter)) == ({SECOND}, [(FIRST, "甲", False)])
    desk.leave(second, [person(hq, "甲").id], "")
    town.carry(second, hq)
    assert places(hq) == set()


def test_a_later_record_settles_the_days_for_which_a_shelter_was_cut_off(
    town, hq, shelter, second, text
):
    town.advance(days=1)
    scan(second, text)
    town.advance(days=2)
    town.carry(shelter, second, hq)
    assert places(hq) == {FIRST, SECOND}
    admit(shelter, "乙")
    town.advance(hours=3)
    town.carry(shelter, hq)
    assert places(hq) == {SECOND}


def test_a_move_while_the_ferry_was_on_the_road_stays_in_doubt(town, hq, shelter, second, text):
    town.advance(hours=1)
    scan(second, text)
    town.advance(hours=1)
    town.carry(shelter, second, hq, shelter)
    assert (places(hq), roll(shelter)) == ({FIRST, SECOND}, [(FIRST, "甲", True)])


def test_someone_who_came_back_is_not_taken_off_the_roll(town, hq, shelter, second, text):
    town.carry(shelter, hq)
    for node in (second, shelter):
        town.advance(hours=1)
        scan(node, text)
    town.carry(shelter, second, hq, shelter)
    assert FIRST in places(hq) and roll(shelter) == [(FIRST, "甲", True)]


class TestASlowClockAtHq:
    @pytest.fixture(autouse=True)
    def came_to_the_first_shelter(self, town, hq, shelter, second):
        town.advance(days=1)
        text = pass_of(second, *admit(second, "甲"))
        wake_in_1970(shelter)
        town.advance(hours=1)
        scan(shelter, text)
        hq.read_clock.set(hq.now().wall - timedelta(hours=9))

    @pytest.mark.parametrize("order", [1, -1])
    def test_moves_nobody_once_a_shelter_shows_it_up(self, town, hq, shelter, second, order):
        for node in (shelter, second)[::order]:
            town.carry(node, hq, shelter)
        assert (places(hq), roll(shelter)) == ({FIRST, SECOND}, [(FIRST, "甲", True)])

    def test_moves_nobody_once_it_is_put_right(self, town, hq, shelter, second):
        town.carry(shelter, hq)
        hq.read_clock.set(second.now().wall)
        town.carry(second, hq, shelter)
        assert FIRST in places(hq) and roll(shelter) == [(FIRST, "甲", True)]
        town.advance(hours=1)
        scan(second, pass_of(shelter, person(shelter, "甲")))
        town.carry(second, hq)
        assert places(hq) == {SECOND}

    def test_moves_nobody_if_it_is_put_right_after_a_restart(self, town, hq, shelter, second):
        town.carry(shelter, hq)
        wake_in_1970(shelter)
        hq.read_clock.restart()
        duties.answer(hq)
        hq.read_clock.set(second.now().wall)
        town.carry(second, hq, shelter, hq)
        assert FIRST in places(hq) and roll(shelter) == [(FIRST, "甲", True)]


class TestAClockThatHasProvedSlow:
    @pytest.fixture(autouse=True)
    def is_shown_up_and_left_as_it_is(self, town, hq, second):
        town.advance(days=1)
        hq.read_clock.set(hq.now().wall - timedelta(hours=9))
        admit(second, "乙")
        town.carry(second, hq)
        town.advance(hours=10)

    def test_moves_nobody_when_it_has_passed_that_time(self, town, hq, shelter, second):
        text = pass_of(second, *admit(second, "甲"))
        stick = town.carry(second)
        wake_in_1970(shelter)
        town.advance(hours=1)
        scan(shelter, text)
        town.carry(shelter, hq)
        town.advance(hours=9)
        api.sync_folder(hq, stick)
        town.carry(hq, shelter)
        assert FIRST in places(hq) and roll(shelter) == [(FIRST, "甲", True)]

    def test_is_a_witness_again_once_it_is_set(self, town, hq, shelter, second, text):
        town.carry(shelter, hq)
        assert not witnesses(hq)
        hq.read_clock.set(second.now().wall)
        duties.answer(hq)
        assert witnesses(hq)

    def test_is_a_witness_again_after_a_week_with_no_such_word(self, town, hq, shelter, text):
        town.advance(days=7)
        town.carry(shelter, hq)
        assert witnesses(hq)


def test_nobody_is_brought_back_because_hq_woke_with_no_time(town, hq, shelter, second, text):
    town.carry(shelter, hq)
    town.advance(hours=1)
    scan(second, text)
    town.carry(second, hq, shelter)
    town.advance(hours=5)
    for node in (shelter, hq):
        wake_in_1970(node)
    duties.answer(hq)
    hq.read_clock.set(second.now().wall)
    town.carry(hq, shelter, hq)
    assert (places(hq), roll(shelter)) == ({SECOND}, [(FIRST, "甲", False)])


def test_a_machine_that_was_paused_loses_nobody(town, hq, shelter, second, text):
    town.carry(shelter, hq)
    paused = shelter.read_clock.reading
    town.advance(hours=1)
    scan(second, text)
    town.advance(hours=4)
    shelter.read_clock.reading = paused
    town.advance(minutes=30)
    scan(shelter, text)
    town.carry(second, hq, shelter, hq, shelter)
    assert (places(hq), roll(shelter)) == ({FIRST}, [(FIRST, "甲", True)])


def test_a_shelter_cannot_speak_as_the_witness(town, hq, shelter, second, text):
    [(arrival, _), *_] = ledger.everything(shelter)
    with writing.pen(second) as pen:
        pen.write(events.WITNESSED, shelter.id, seen=arrival.stamp)
    town.advance(hours=1)
    scan(second, text)
    town.carry(shelter, second, hq)
    assert places(hq) == {FIRST, SECOND}


def test_a_refusal_is_never_overruled_by_this_guess(town, hq, shelter, second, text):
    scan(second, text)
    desk.correct(shelter, (it := person(shelter, "甲")).id, Details(consent=False))
    town.carry(shelter, hq)
    town.advance(hours=1)
    desk.correct(second, it.id, Details(consent=True))
    town.carry(second, hq)
    assert witnesses(hq) and not person(hq, "甲").consent


def test_hq_writes_again_only_when_it_has_learned_more(town, hq, shelter, text):
    counts = []
    for minutes_on_the_road in (120, 180, 118, 30, 0, 0):
        admit(shelter, f"乙{len(counts)}")
        town.advance(minutes=minutes_on_the_road)
        town.carry(shelter, hq)
        counts.append(len(witnesses(hq)))
    assert counts == [1, 1, 1, 2, 3, 3]
