"""A child is hidden by the mother's mark, and a new incident's roll may not have her."""

import pytest

from kit import node as api
from kit.node.rolls import enquiries, incidents
from kit.node.rolls import roll as desk
from kit.roll.events import Details
from tests.town import admit, roll


@pytest.mark.parametrize("is_kept_by", ["shelter", "hq"])
def test_whoever_was_hidden_by_a_mark_is_hidden_on_the_next_roll(town, hq, shelter, is_kept_by):
    town.carry(hq, shelter)
    if is_kept_by == "shelter":
        incidents.close(hq)
    town.advance(hours=1)
    mother, child = admit(shelter, "保護 花子", "見本 太郎", protected=True)
    desk.correct(shelter, child.id, Details(consent=True))
    admit(shelter, "見本 次郎", consent=True)
    api.check_out(shelter, mother.id)
    assert [it.name for it in enquiries.enquire(shelter, "見本")] == ["見本 次郎"]
    if is_kept_by == "hq":
        town.advance(hours=1)
        incidents.close(hq)
        town.carry(shelter, hq)
        incidents.restore_late(hq)

    town.carry(hq, shelter, hq)
    for node in (hq, shelter):
        assert [name for _, name, _ in roll(node)] == ["見本 太郎", "見本 次郎"]
        assert [it.name for it in enquiries.enquire(node, "見本")] == ["見本 次郎"]
