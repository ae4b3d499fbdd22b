"""What a revoked node had signed, when it turns up after the revocation."""

import pytest

from dtn.store import Label
from kit import node as api
from kit.node.exchange import disowning, outbox
from kit.node.exchange.outbox import Service
from kit.node.membership import introducing
from kit.node.messaging import message_store, prefectures
from kit.node.rolls import sealed_rolls
from tests.node.air.station import Television, air
from tests.threats.thief import slip
from tests.town import has_pictures, offered, roll, send, states


@pytest.fixture
def tokyo(hq, make_town):
    """Asked for first, so that each node joins knowing it."""
    tokyo = make_town(name="東京都", area="130001", regions=())
    prefectures.name(hq, introducing.own_party(tokyo.hq), "見本 太郎")
    return tokyo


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


@pytest.mark.parametrize("is_revoked_first", [True, False])
def test_a_prefectures_picture_goes_on_though_only_it_had_heard_it(
    tokyo, town, hq, shelter, second, ferry, is_revoked_first
):
    send(tokyo.hq, "missile", attachments=[(tokyo.picture(3000), "")])
    Television(second).watch(air(tokyo.hq))
    api.revoke(hq, second.member)
    for giver in (hq, second) if is_revoked_first else (second, hq):
        town.carry(giver, ferry)
    town.carry(ferry, shelter)
    assert (states(shelter), has_pictures(shelter)) == (["in_force"], True)


@pytest.mark.parametrize("is_revoked_first", [True, False])
def test_a_picture_that_no_message_names_is_not_kept(
    tokyo, town, hq, shelter, ferry, is_revoked_first
):
    town.carry(hq, shelter)
    api.revoke(hq, ferry.member)
    if is_revoked_first:
        town.carry(hq, shelter)
    assert slip(town, shelter, outbox.sign(ferry, Service.PREFECTURE_FILES, bytes(50_000))) == []
    town.carry(hq, shelter)
    assert offered(shelter, Service.PREFECTURE_FILES) == []


def test_a_warning_that_an_earlier_release_carried_unread_is_read_first(
    tokyo, town, hq, shelter, ferry, monkeypatch
):
    signed = message_store.signed(tokyo.hq, send(tokyo.hq, "missile").message)
    api.revoke(hq, ferry.member)
    with monkeypatch.context() as earlier:
        earlier.setattr(disowning, "sweep", lambda node: None)
        town.carry(hq, shelter)
    unread = outbox.sign(ferry, Service.PREFECTURE, signed)
    outbox.keep(shelter, unread, Label(unread.key, outbox.UNKNOWN_PRIORITY))
    town.carry(shelter)
    assert states(shelter) == ["in_force"]
