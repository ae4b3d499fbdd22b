"""The soak's judge must itself be able to say no."""

import pytest

from tests.soak.ledger import ROUND_TRIP_HOURS, Ledger

CARD = {"name": "見本 太郎"}


def listed(shelter, present=True, also_at=(), **changes):
    return (
        CARD | {"id": "a", "shelter": shelter, "present": present, "also_at": [*also_at]} | changes
    )


@pytest.fixture
def ledger():
    """Of someone who went from X to Y, and did not check out."""
    ledger = Ledger(cards={"a": CARD})
    ledger.arrive("a", "X", 0, undated_boot="first")
    ledger.arrive("a", "Y", 3)
    return ledger


def test_the_true_roll_passes(ledger):
    assert (ledger.roll_faults([listed("Y")]), ledger.doubts([listed("Y")])) == ([], [])


@pytest.mark.parametrize(
    ("roll", "finding"),
    [
        ([], "is lost"),
        ([listed("Y"), listed("Y")], "twice"),
        ([listed("Y"), listed("Y", id="b")], "never acknowledged"),
        ([listed("Y", name="見本 花子")], "another card"),
        ([listed("X")], "misplaced"),
        ([listed("Y", present=False)], "misplaced"),
        ([listed("Y", also_at="X")], "misplaced"),
    ],
)
def test_any_other_roll_is_a_fault(ledger, roll, finding):
    [fault] = ledger.roll_faults(roll)
    assert finding in fault


def test_an_arrival_that_was_never_dated_excuses_two_places_and_nothing_else(ledger):
    ledger.dark_boots.add("first")
    both = [listed("X", also_at="Y")]
    assert (ledger.roll_faults(both), ledger.doubts(both)) == ([], [3])
    for wrong in (listed("X"), listed("Y", also_at="Z"), listed("Y", present=False)):
        assert len(ledger.roll_faults([wrong])) == 1


def test_it_excuses_nothing_once_there_was_time_to_date_it(ledger):
    ledger.dark_boots.add("first")
    ledger.arrive("a", "Z", ROUND_TRIP_HOURS + 1)
    assert [len(ledger.roll_faults([listed("Z", also_at=it)])) for it in "XY"] == [1, 0]


def test_a_message_that_is_missing_old_or_over_is_a_fault():
    ledger = Ledger(messages={"a": (2, 48)})
    old, new = ({"document_id": "a", "revision": it} for it in (1, 2))
    cases = [([new], 47), ([], 48), ([], 47), ([old], 47), ([new], 48)]
    assert [len(ledger.message_faults(*it)) for it in cases] == [0, 0, 1, 1, 1]
