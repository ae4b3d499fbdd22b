import pytest
from hypothesis import given
from hypothesis import strategies as st

from kit.trust import roster
from kit.trust.roster import Entry, Incident, Member, Revocation, Town
from kit.words import Refusal

ENTRIES = [
    Entry(1, 1, Town("前", "134015")),
    Entry(1, 2, Incident("a")),
    Entry(1, 3, Member("stolen", "ferry", "車", b"", b"")),
    Entry(1, 4, Revocation("stolen")),
    Entry(1, 9, Member("by the lost HQ", "ferry", "車", b"", b"")),
    Entry(2, 3, Town("後", "134015")),
    Entry(2, 4, Member("stolen", "ferry", "車", b"", b"", groups=("916",))),
    Entry(2, 5, Incident("b", drill=True)),
]


@given(st.permutations(ENTRIES * 2))
def test_entries_merge_by_union_and_a_later_epoch_outranks(entries):
    merged = roster.merge(entries)
    assert (merged.epoch, merged.town.name, merged.incident.id) == (2, "後", "b")
    assert merged.members["stolen"].groups == ("916",)
    assert [member.id for member in merged.in_service()] == ["by the lost HQ"]


def test_what_a_later_release_adds_is_no_error():
    assert roster.decode(b'{"epoch":1,"serial":1,"fact":{"kind":"satellite"}}') is None
    entry = roster.decode(b'{"epoch":1,"serial":4,"fact":{"kind":"revocation","id":"a","why":1}}')
    assert entry == Entry(1, 4, Revocation("a"))


@pytest.mark.parametrize("data", [b"", b"[]", b'{"epoch":1,"serial":1,"fact":{"kind":"town"}}'])
def test_a_broken_entry_is_refused(data):
    with pytest.raises(Refusal, match="cannot be read"):
        roster.decode(data)
