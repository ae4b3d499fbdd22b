"""What a revoked node had signed, when it turns up after the revocation."""

from kit import node as api
from kit.node import sealed_rolls
from tests.town import roll


def test_a_stick_is_rid_of_it_but_for_the_rolls(town, hq, shelter, ferry):
    api.check_in(shelter, "見本 太郎")
    stick = town.carry(shelter)
    api.revoke(hq, shelter.member)
    town.carry(hq, ferry)
    api.sync_folder(ferry, stick)
    # Or a stick that stays in says every few seconds that it must not be pulled out.
    steps = []
    api.sync_folder(ferry, stick, lambda *step: steps.append(step))
    assert steps == []
    api.sync_folder(hq, stick)
    sealed_rolls.accept_held(hq, shelter.member)
    assert roll(hq) == [("三根小学校", "見本 太郎", True)]
