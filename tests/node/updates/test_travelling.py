"""From HQ's file to a whole update in another node's store."""

import os

import cbor2
import msgspec
import pytest

from dtn.store import Label
from kit import node as api
from kit.broadcast import packing
from kit.broadcast.carousel import Lane
from kit.broadcast.mux import Mux, Service
from kit.node.exchange import inbox, outbox
from kit.node.membership import roster_entries
from kit.node.updates import catalogue, outcomes, parts, standings
from kit.trust.roster import Entry
from kit.words import Refusal
from tests.node.air.station import LIFTED, WARNING, Television, air, carrying, logged, programme
from tests.node.updates.workshop import send_update, states, updater, wheel
from tests.town import bundle_files, offered, on_disk, send, telegram

WAITING, READY = ("waiting", "parts"), ("ready", "run")
SLOWER, FASTER = "[signage]\nseconds = 20", "[signage]\nseconds = 8"


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(parts, "PART_BYTES", 2000)


def bulky(version="9.0", size=9000):
    return wheel(version, {"kit/bulk": os.urandom(size)})


def bundles(node, header):
    return [node.store.get(key) for key in catalogue.keys_of(node, header)]


def on_air(hq):
    return [it.content.packed.data for it in programme(hq).items if it.lane == Lane.UPDATE]


def test_parts_from_the_air_and_from_a_ferry_add_up_in_any_order(town, hq, shelter):
    header = send_update(town, data := bulky())
    Television(shelter).watch(carrying(*on_air(hq)[:1:-1]))
    [standing] = standings.list_updates(shelter)
    assert (standing.parts_here, standing.parts, standing.state) == (3, 5, "waiting")
    assert inbox.take_all(shelter, bundles(hq, header)[2::-1]).count(True) == 2
    assert states(shelter) == [READY]
    assert catalogue.whole(shelter, header) == data


def test_what_one_shelter_heard_on_air_its_ferry_carries_to_the_next(town, hq, shelter, second):
    town.carry(hq, shelter, second)
    send_update(town, bulky())
    Television(shelter).watch(air(hq))
    town.carry(shelter, second)
    assert states(second) == [READY]


def test_an_update_leaves_after_everything_else(town, hq, shelter):
    send(hq, title="地図", text="本文", attachments=[(town.picture(3000), "")])
    header = send_update(town, bulky())
    leaving = [it.key for it in hq.store.offered()]
    assert set(leaving[-header.parts :]) == set(catalogue.keys_of(hq, header))


def test_on_air_it_takes_nothing_from_a_message_and_mostly_rests(town, hq):
    def packets(items):
        carousel = Mux(Service(134015, 200_000), 0).carousel
        carousel.load(items)
        return [carousel.next(step / 64, 0) for step in range(64 * 40)]

    town.issue(telegram({"320": WARNING}))
    send(hq, title="給水", text=os.urandom(3000).hex())
    send_update(town, bulky(size=20_000))
    items = programme(hq).items
    alone, beside = packets([it for it in items if it.lane != Lane.UPDATE]), packets(items)
    assert all(ours == theirs for ours, theirs in zip(alone, beside, strict=True) if ours)
    assert 140 < alone.count(None) - beside.count(None) <= len(alone) / 4 + 140


def test_it_leaves_the_air_after_thirty_days(town, hq):
    send_update(town, SLOWER)
    assert len(on_air(hq)) == 1
    town.advance(days=31)
    assert on_air(hq) == []


def test_a_part_that_was_shed_is_gathered_from_the_air_again(town, hq, shelter):
    header = send_update(town, bulky())
    television = Television(shelter).watch(air(hq))
    shelter.store.forget(catalogue.keys_of(shelter, header)[0])
    assert states(shelter) == [WAITING]
    town.advance(seconds=6)
    television.watch(air(hq), air(hq))
    assert states(shelter) == [READY]


def test_a_newer_wheel_clears_the_last_from_every_store_and_stick(town, hq, ferry, shelter):
    old = send_update(town, bulky("9.0"))
    stick = town.carry(hq, ferry, shelter)
    stale, old_keys = town.duplicate(stick), catalogue.keys_of(hq, old)
    new = send_update(town, bulky("9.1"))
    for node in (hq, ferry, shelter):
        api.sync_folder(node, stick)
    api.sync_folder(shelter, stale)
    for node in (hq, ferry, shelter):
        assert set(offered(node, "updates")) == set(catalogue.keys_of(hq, new))
    assert not any(it.name[:32] in old_keys for it in (*bundle_files(stick), *bundle_files(stale)))
    assert states(shelter) == [("replaced", None), READY]


def test_an_older_update_played_after_a_newer_is_refused_and_not_kept(town, hq, shelter):
    send_update(town, SLOWER)
    recording = air(hq)
    send_update(town, FASTER)
    Television(shelter).watch(air(hq), recording)
    assert states(shelter) == [("refused", "older"), READY]
    assert len(offered(shelter, "updates")) == 1
    assert any("HQ has sent a later one" in it for it in logged(shelter))


def test_settings_for_other_nodes_or_of_other_keys_replace_nothing(town, hq, shelter, ferry):
    send_update(town, SLOWER)
    send_update(town, FASTER, roles=["ferry"])
    send_update(town, "[signage]\nchime = false", nodes=["三根小学校"])
    town.carry(hq, shelter, ferry)
    assert states(shelter) == [READY, ("elsewhere", None), READY]
    assert states(ferry) == [READY, READY, ("elsewhere", None)]


def test_a_restored_hq_outranks_all_that_the_lost_one_sent(town, hq, shelter):
    restored = town.copy(hq)
    for _ in range(5):
        lost = send_update(town, SLOWER)
    town.carry(hq, shelter)
    roster_entries.publish(restored, Entry(2, restored.roster.serial + 1, restored.roster.town))
    assert send_update(town, FASTER, hq=restored).order > lost.order
    town.carry(restored, shelter)
    assert states(shelter)[-2:] == [("replaced", None), READY]


def test_only_hq_can_send_one(town, hq, shelter, second):
    town.carry(hq, shelter, second)
    with pytest.raises(Refusal, match="Only HQ"):
        send_update(town, SLOWER, hq=shelter)
    [body] = parts.split(send_update(town, SLOWER), b"{}")
    [outcome] = inbox.take_all(second, [outbox.sign(shelter, "updates", body)])
    assert outcome.phrase.key == "trust.not_hq"
    assert states(second) == []


def test_a_part_that_was_altered_on_air_is_not_kept(town, hq, shelter):
    send_update(town, SLOWER)
    content, sleeve = packing.unpack(on_air(hq)[0], 2**20)
    altered = packing.pack(content.replace(b":20}", b":99}"), sleeve).data
    assert Television(shelter).watch(carrying(altered)).tally.refused == 1
    assert states(shelter) == []


def test_parts_that_do_not_make_the_signed_whole_are_refused(town, hq, shelter):
    header = msgspec.structs.replace(send_update(town, SLOWER), sha256="0" * 64)
    [body] = parts.split(header, b'{"signage":{"seconds":20}}')
    inbox.take(shelter, outbox.sign(hq, "updates", body))
    updater(shelter).look(shelter)
    assert states(shelter) == [("refused", "damaged")]


def test_a_later_format_is_carried_unread(town, hq, shelter):
    bundle = outbox.sign(hq, "updates", cbor2.dumps([2, "anything"]))
    assert inbox.take(shelter, bundle)
    assert (offered(shelter, "updates"), states(shelter)) == ([bundle.key], [])


def test_parts_that_an_earlier_release_carried_unread_are_read(town, hq, shelter):
    for bundle in bundles(hq, send_update(town, bulky())):
        outbox.keep(shelter, bundle, Label(bundle.key, outbox.UNKNOWN_PRIORITY))
    assert states(shelter) == []
    catalogue.adopt(shelter)
    assert states(shelter) == [READY]


def test_a_full_store_declines_an_update_and_takes_the_warning(town, hq, shelter):
    send_update(town, bulky())
    town.issue(telegram({"320": WARNING}))
    (shelter.home / "tasuki.toml").write_text("[ferry]\nstore_megabytes = 0.001")
    refused = api.sync_folder(shelter, town.carry(hq)).refused
    assert refused and offered(shelter, "updates") == []
    assert len(api.list_alerts(shelter)) == 1


def test_hq_hears_each_nodes_version_and_outcome(town, hq, shelter, second, ferry):
    send_update(town, "ferry.peers = []", roles=["shelter"])
    town.issue(telegram({"320": WARNING}))
    town.carry(hq, ferry, shelter)
    updater(shelter).look(shelter)
    first = town.carry(shelter)
    town.advance(minutes=5)
    town.issue(telegram({"320": LIFTED}, at=hq.now().wall))
    town.carry(hq, shelter)
    town.advance(minutes=10)
    updater(shelter).look(shelter)
    town.carry(shelter, ferry, hq)
    api.sync_folder(hq, first)
    [standing] = standings.list_updates(hq)
    assert [(it.name, it.version, it.state) for it in standing.answers] == [
        ("三根小学校", outcomes.latest(shelter, shelter.id).release, "applied"),
        ("末吉公民館", None, None),
    ]
    assert len(offered(hq, "outcomes")) == 1


def test_a_town_with_no_update_says_nothing_of_them(shelter):
    assert not updater(shelter).look(shelter)
    assert offered(shelter, "outcomes") == []
    assert not (shelter.home / "releases").exists()


def test_no_comment_travels(town, hq):
    send_update(town, f"# password = 'hunter2'\n{SLOWER}")
    assert b"hunter2" not in on_disk(town.carry(hq), hq.home)
