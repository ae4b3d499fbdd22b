from dataclasses import replace

import msgspec
import pytest
from lxml import etree

from dtn import bundle, forwarding
from dtn.bundle import Block
from kit import node as api
from kit.node import timekeeping
from kit.node.air import heartbeats
from kit.node.exchange import disowning, inbox, outbox, parcels
from kit.node.exchange.outbox import Service
from kit.roll import events
from kit.roll.events import Details
from kit.trust import roster, seals, signed_bundles, xml_signatures
from kit.trust.roster import Entry, Revocation
from kit.words import Refusal
from tests.needs import slowly
from tests.node.air.station import LIFTED, WARNING
from tests.threats.thief import carried, found_at, respelt, roll_of, slip, written
from tests.town import admit, offered, roll, states, telegram, titles
from tests.wire import meet

CARD = {"address": "三根四丁目", "phone": "090-5550-0199", "note": "透析が必要"}


@pytest.fixture(params=["ferry", "shelter", *slowly("gateway")])
def stolen(request, town, shelter):
    node = town.add(request.param, "盗品")
    town.carry(town.hq, shelter, node)
    return node


def stored_from(node, sender):
    query = "SELECT coalesce(sum(size), 0) FROM bundles WHERE source = ? AND content IS NOT NULL"
    return node.db.execute(query, [outbox.node_endpoint(sender.id)]).fetchone()[0]


@pytest.mark.parametrize("role", ["ferry", "gateway"])
def test_no_byte_of_its_home_holds_a_name_and_its_keys_open_nothing(town, hq, shelter, role):
    ferry = town.add(role, "盗品")
    admit(shelter, "髙橋 花子", consent=True, **CARD)
    meet(ferry, shelter)
    sealed = signed_bundles.body_of(carried(ferry, Service.ROLL))
    meet(ferry, hq, hq)
    assert offered(ferry, Service.DIRECTORY)
    assert found_at(hq, "髙橋", *CARD.values()) == {"髙橋", *CARD.values()}
    assert found_at(ferry, "髙橋", *CARD.values()) == set()
    with pytest.raises(Refusal):
        seals.unseal(sealed, shelter.id, ferry.credentials.keys)
    assert not any(ferry.id in it.readers for it in ferry.roster.pass_keys)


def test_its_keys_sign_nothing_that_only_hq_may_say(town, hq, shelter, stolen):
    message = town.issue(telegram({"320": WARNING})).message
    root = etree.parse(town.export(message)).getroot()
    root.remove(root.find("{*}Signature"))
    own = stolen.credentials
    forged = {
        Service.MESSAGES: xml_signatures.sign(root, own.keys.signing, own.hq),
        Service.PREFECTURE: xml_signatures.sign(root, own.keys.signing, own.certificate),
        Service.ROSTER: roster.encode(Entry(9, 1, Revocation(shelter.id))),
        Service.UPDATES: b"\x81\x02",
        Service.DIRECTORY: b"",
        Service.ATTACHMENTS: b"picture",
    }
    for service, body in forged.items():
        as_itself = outbox.sign(stolen, service, body)
        primary = replace(as_itself.primary, source=outbox.node_endpoint(hq.id))
        as_hq = signed_bundles.sign(primary, body, own.keys.signing)
        with pytest.raises(Refusal) as caught:
            inbox.take(shelter, as_itself)
        assert service in outbox.MESSAGE_SERVICES or caught.value.cause.key == "trust.not_hq"
        assert slip(town, shelter, as_hq) == ["trust.altered"]
    assert (titles(shelter), shelter.roster.revoked) == ([], set())


def test_it_writes_on_no_other_places_roll(town, hq, shelter, stolen):
    card = {"details": Details(name="架空"), "place": shelter.member.place, "author": shelter.id}
    forged = roll_of(stolen, written(stolen, events.REGISTERED, "a" * 32, **card))
    cause = "trust.wrong_place" if stolen.member.place else "trust.wrong_role"
    assert (slip(town, hq, forged), roll(hq)) == ([cause], [])


def test_no_receipt_or_report_of_its_making_clears_a_roll_that_hq_lacks(town, hq, shelter, stolen):
    api.check_in(shelter, "見本 太郎")
    town.carry(shelter, stolen, shelter)
    waiting = offered(shelter, Service.ROLL)
    receipt = msgspec.json.encode({"epoch": 99, "subjects": waiting})
    report = signed_bundles.body_of(carried(stolen, Service.REPORTS))
    for service, body in ((Service.RECEIPTS, receipt), (Service.REPORTS, report)):
        own = outbox.sign(stolen, service, body)
        assert slip(town, shelter, own) == []
        primary = replace(own.primary, source=outbox.node_endpoint(hq.id))
        as_hq = signed_bundles.sign(primary, body, stolen.credentials.keys.signing)
        assert slip(town, shelter, as_hq) == ["trust.altered"]
    assert offered(shelter, Service.ROLL) == waiting != []
    assert api.read_status(shelter).hq_has_roll is False


def test_a_warning_that_it_wraps_anew_does_not_outrank_the_lift(town, hq, shelter, ferry):
    warning = town.export(town.issue(telegram({"320": WARNING})).message).read_bytes()
    town.advance(hours=1)
    town.issue(telegram({"320": LIFTED}, hq.now().wall))
    town.carry(hq, shelter)
    town.advance(minutes=1)
    assert slip(town, shelter, outbox.sign(ferry, Service.MESSAGES, warning)) == []
    assert states(shelter) == ["lifted"]


def test_it_sets_no_clock(town, hq, shelter, stolen):
    shelter.read_clock.restart()
    town.advance(hours=1)
    before = shelter.now()
    stolen.read_clock.advance(days=400)
    beat = outbox.sign(stolen, heartbeats.SERVICE, b"{}").primary
    late = replace(beat, created=stolen.read_clock().unix_ms - bundle.EPOCH_UNIX_MS)
    slip(town, shelter, signed_bundles.sign(late, b"{}", stolen.credentials.keys.signing))
    timekeeping.hear_peer(shelter, stolen.read_clock().unix_ms)
    assert shelter.now() == before


def test_a_warning_that_was_swollen_on_the_way_still_fits_a_phone(
    town, hq, shelter, ferry, monkeypatch
):
    monkeypatch.setattr(parcels, "MAX_BYTES", 200_000)
    town.issue(telegram({"320": WARNING}))
    true = carried(hq, Service.MESSAGES)
    blocks = (Block(200, number, bytes(500)) for number in range(10, 510))
    assert slip(town, ferry, replace(true, extensions=(*true.extensions, *blocks))) == []
    assert len(bundle.encode(ferry.store.get(true.key))) <= (
        len(bundle.encode(true)) + forwarding.MAX_UNKNOWN_BYTES
    )
    parcels.take(shelter, parcels.pack(ferry))
    assert states(shelter) == ["in_force"]


def test_a_true_bundle_spelt_another_way_is_not_kept_again(town, hq, shelter):
    again = respelt(carried(hq, Service.ROSTER))
    assert slip(town, shelter, again) == ["trust.altered"]


@pytest.mark.parametrize("is_revoked_first", [True, False])
def test_once_revoked_it_takes_up_no_room_and_its_true_messages_go_on(
    town, hq, shelter, ferry, second, is_revoked_first
):
    town.carry(hq, shelter)
    api.revoke(hq, ferry.member)
    revocation = town.carry(hq)
    warning = town.export(town.issue(telegram({"320": WARNING})).message).read_bytes()
    receipt = msgspec.json.encode({"epoch": 1, "subjects": ["x" * 50_000]})
    flood = {Service.RECEIPTS: receipt, Service.MESSAGES: warning, "later": bytes(50_000)}
    if is_revoked_first:
        api.sync_folder(shelter, revocation)
    assert slip(town, shelter, *(outbox.sign(ferry, *it) for it in flood.items())) == []
    api.sync_folder(shelter, revocation)
    assert stored_from(shelter, ferry) == 0
    assert not shelter.db.execute("SELECT 1 FROM receipts WHERE node = ?", [ferry.id]).fetchall()
    town.carry(shelter, second)
    assert states(shelter) == states(second) == ["in_force"]


@pytest.mark.parametrize("is_revoked_first", [True, False])
def test_a_revoked_shelters_rolls_leave_room_for_the_others(
    town, hq, shelter, second, ferry, monkeypatch, is_revoked_first
):
    monkeypatch.setattr(disowning, "MAX_ROLL_BYTES", 100_000)
    api.check_in(second, "盗難前")
    town.carry(second, ferry)
    real = offered(ferry, Service.ROLL)
    api.revoke(hq, second.member)
    if is_revoked_first:
        town.carry(hq, ferry)
    slip(town, ferry, *(roll_of(second, bytes(60_000)) for _ in range(10)))
    api.sync_folder(ferry, town.carry(hq))
    assert stored_from(ferry, second) <= 100_000
    assert real and set(real) < set(offered(ferry, Service.ROLL))


def test_a_flood_sheds_no_roll(town, hq, shelter, ferry):
    thief = town.add("ferry", "盗品")
    api.check_in(shelter, "見本 太郎")
    town.carry(hq, shelter, ferry)
    (ferry.home / "tasuki.toml").write_text("[ferry]\nstore_megabytes = 0.5\n")
    receipts = ({"epoch": 1, "subjects": [it * 200_000]} for it in "abc")
    flood = (outbox.sign(thief, Service.RECEIPTS, msgspec.json.encode(it)) for it in receipts)
    assert slip(town, ferry, *flood) == []
    town.carry(ferry, hq)
    assert roll(hq) == [("三根小学校", "見本 太郎", True)]
