"""Contacts on the I/O-free core, between real homes."""

import sqlite3
from dataclasses import replace
from itertools import pairwise

import pytest

from dtn import bundle, contact, forwarding, notes, tcpcl
from dtn.session import Ending
from dtn.store import PIECE_BYTES, Label
from kit import node as api
from kit.node import log
from kit.node.exchange import outbox
from kit.node.messaging import attachments
from tests.town import burst, has_pictures, offered, roll, send, telegram, titles
from tests.wire import Wire, meet

MEGABYTE = 10**6


def services_in_order(node, since):
    entries = (it for it in node.store.entries_since(since) if node.id not in it.source)
    return list(dict.fromkeys(entry.destination.rpartition("~")[2] for entry in entries))


def with_picture(town, size):
    return send(town.hq, title="地図", text="本文", attachments=[(town.picture(size), "")])


def test_any_number_of_hops_carry_a_message_out_and_a_roll_back(town, hq, shelter, ferry):
    far, second_ferry = town.add("shelter", "末吉公民館"), town.add("ferry", "船")
    api.send_notice(hq, "給水", "本文")
    api.check_in(far, "見本")
    route = [hq, ferry, shelter, second_ferry, far]
    for stops in (route, route[::-1], route):
        for here, there in pairwise(stops):
            meet(here, there)
    assert (titles(far), roll(hq)) == (["給水"], [("末吉公民館", "見本", True)])
    assert api.read_status(far).hq_has_roll


def test_shelters_exchange_with_each_other(town, hq, shelter):
    other = town.add("shelter", "末吉公民館")
    api.send_notice(hq, "給水", "本文")
    meet(hq, shelter)
    meet(other, shelter)
    assert titles(other) == ["給水"]


def test_a_burst_arrives_whole_and_never_outruns_its_window(shelter, ferry):
    burst(shelter, 2000)
    wire = Wire(shelter, ferry)
    while wire.step(0) | wire.step(1):
        assert wire.contacts[0].session.unanswered_bytes < contact.WINDOW_BYTES + PIECE_BYTES
    assert len(offered(ferry, "later")) == 2000


def test_what_is_acknowledged_is_already_seen_by_another_process(shelter, ferry):
    burst(shelter, 600)
    wire, counts = Wire(shelter, ferry), set()
    with api.open_home(ferry.home) as other:
        while wire.step(0, 20_000) | wire.step(1):
            stored = [it for it in other.store.entries_since(0) if shelter.id in it.source]
            assert wire.contacts[0].giver.given <= len(stored)
            counts.add(len(stored))
    assert len(counts) > 10


def test_text_goes_first_then_rolls_then_pictures(town, hq, shelter, ferry):
    with_picture(town, 200_000)
    api.check_in(shelter, "見本")
    meet(ferry, shelter, hq)
    api.check_in(shelter, "見本")
    meet(ferry, shelter)
    late = town.add("ferry", "船")
    since = late.store.last_serial()
    Wire(ferry, late).run(most=500)
    assert services_in_order(late, since) == [
        *("messages", "roll", "reports", "receipts", "attachments")
    ]


def test_a_warning_goes_before_many_notices_that_share_its_lane(town, hq, shelter, monkeypatch):
    monkeypatch.setattr(notes, "MAX_OFFERED", 8)
    monkeypatch.setattr("dtn.giving._LOOKAHEAD", 8)
    for number in range(40):
        api.send_notice(hq, f"お知らせ{number}", "本文")
        if number == 20:
            town.issue(telegram({"320": "53"}))
    Wire(hq, shelter).run(until=lambda: titles(shelter), most=1000)
    assert titles(shelter) == ["表題"]


def test_a_warning_overtakes_a_picture_that_is_under_way(town, hq, shelter):
    with_picture(town, 4 * MEGABYTE)
    wire = Wire(hq, shelter).run(until=shelter.pieces.unfinished)
    town.issue(telegram({"320": "53"}))
    before = wire.bytes
    wire.run(until=lambda: "表題" in titles(shelter))
    assert wire.bytes - before < 2 * contact.WINDOW_BYTES
    assert not has_pictures(shelter)
    wire.run()
    assert has_pictures(shelter)


def test_a_short_contact_carries_bundles_however_long_the_backlog(shelter, ferry):
    burst(shelter, 8000)
    wire = Wire(shelter, ferry)
    wire.run(until=lambda: wire.bytes > 100_000, most=4000)
    assert len(offered(ferry, "later")) > 50


def test_a_large_bundle_resumes_from_another_ferry_after_a_restart(town, hq, shelter, ferry):
    other = town.add("ferry", "船")
    with_picture(town, 3 * MEGABYTE)
    meet(hq, ferry)
    town.advance(hours=1)
    meet(hq, other)
    first = Wire(ferry, shelter)
    first.run(until=lambda: first.bytes > 2 * MEGABYTE)
    with api.open_home(shelter.home, read_clock=shelter.read_clock) as restarted:
        assert meet(other, restarted).bytes < 1.2 * MEGABYTE
    assert has_pictures(shelter)
    assert shelter.pieces.unfinished() == []


def test_two_ferries_may_bring_one_large_bundle_at_once(town, hq, shelter, ferry):
    other = town.add("ferry", "船")
    with_picture(town, MEGABYTE)
    meet(hq, ferry, other)
    wires = [Wire(ferry, shelter), Wire(other, shelter)]
    while sum(wire.step(side, 50_000 + 20_000 * side) for wire in wires for side in (0, 1)):
        pass
    assert has_pictures(shelter)
    assert [(it.is_settled, it.contacts[0].giver.refused) for it in wires] == [(True, 0)] * 2


def test_a_wrong_beginning_is_thrown_away_and_the_bundle_comes_afresh(town, hq, shelter):
    with_picture(town, 300_000)
    shelter.pieces.append(offered(hq, "attachments")[0], bytes(100_000))
    meet(hq, shelter)
    assert has_pictures(shelter)


def test_nothing_new_costs_little_and_one_new_thing_little_more(shelter, ferry):
    burst(shelter, 5000)
    meet(shelter, ferry)
    again = meet(shelter, ferry)
    assert (again.moved, again.bytes < 2000) == ((0, 0), True)
    burst(shelter, 1)
    assert meet(shelter, ferry).bytes < 10_000


def test_new_bundles_flow_while_the_link_lasts_and_then_it_is_quiet(hq, shelter):
    wire = meet(shelter, hq)
    api.check_in(shelter, "見本")
    api.send_notice(hq, "給水", "本文")
    wire.run()
    assert (titles(shelter), len(roll(hq)), wire.is_settled) == (["給水"], 1, True)
    assert api.read_status(hq).waiting == api.read_status(shelter).waiting == 0


def test_a_contact_is_never_settled_before_everything_has_crossed(hq, shelter):
    api.check_in(shelter, "見本")
    api.send_notice(hq, "給水", "本文")
    wire = Wire(shelter, hq)
    wire.run(until=lambda: any(it.is_settled for it in wire.contacts), most=50)
    assert shelter.store.offered() and titles(shelter) == ["給水"]
    assert {it.key for it in shelter.store.offered()} == {it.key for it in hq.store.offered()}


def test_a_contact_cut_at_any_point_loses_nothing_and_repeats_nothing(hq, shelter):
    api.check_in(shelter, "見本")
    api.send_notice(hq, "給水", "本文")
    for limit in range(100, 100_000, 350):
        wire = Wire(shelter, hq)
        if wire.run(until=lambda: wire.bytes > limit, most=97).is_settled:  # noqa: B023
            break
    assert limit > 3000
    assert (titles(shelter), len(roll(hq))) == (["給水"], 1)
    assert [line.phrase.key for line in log.read_log(shelter)].count("log.message") == 1


@pytest.mark.parametrize("revoked_dials", [True, False])
def test_a_revoked_node_gets_nothing(hq, ferry, revoked_dials):
    api.revoke(hq, ferry.member)
    api.send_notice(hq, "給水", "本文")
    before = ferry.store.known([it.key for it in hq.store.offered()])
    wire = (Wire(ferry, hq) if revoked_dials else Wire(hq, ferry)).run()
    assert ferry.store.known([it.key for it in hq.store.offered()]) == before
    assert {it.session.ending for it in wire.contacts} == {Ending.UNWELCOME, Ending.TURNED_AWAY}


def test_a_link_that_is_up_ends_with_the_revocation(hq, ferry):
    wire = meet(ferry, hq)
    api.revoke(hq, ferry.member)
    api.send_notice(hq, "給水", "本文")
    wire.run()
    assert (titles(ferry), wire.contacts[0].session.ending) == ([], Ending.TURNED_AWAY)


def test_a_node_too_new_for_our_roster_brings_its_own_entry(town, hq, ferry):
    late = town.add("shelter", "末吉公民館")
    api.check_in(late, "見本")
    Wire(late, ferry).run(most=300)
    meet(ferry, hq)
    assert len(roll(hq)) == 1


@pytest.mark.parametrize("author", ["hq", "shelter"])
def test_a_ferry_cannot_pass_off_its_words_as_anothers(hq, shelter, ferry, author):
    true = outbox.sign(ferry, "later", b"x")
    source = outbox.node_endpoint({"hq": hq, "shelter": shelter}[author].id)
    forged = forwarding.originate(replace(true.primary, source=source), true.payload.data)
    outbox.keep(ferry, forged, Label(forged.key, 0))
    wire = meet(ferry, shelter)
    assert (forged.key in shelter.store, wire.contacts[0].giver.refused) == (False, 1)
    assert "signature" in log.read_log(shelter)[-1].phrase.say("en")


def test_a_peer_that_only_keeps_the_link_alive_is_dropped(town, hq, shelter):
    wire = Wire(hq, shelter)
    wire.step(0), wire.step(1)
    for _ in range(contact.STALL_MS // 1000):
        assert wire.contacts[0].session.ending is None
        town.advance(seconds=1)
        wire.contacts[0].receive(tcpcl.encode(tcpcl.Keepalive()), hq.read_clock().uptime)
        wire.contacts[0].output(hq.read_clock().uptime)
    assert wire.contacts[0].session.ending is Ending.STALLED


def test_a_link_with_nothing_to_do_stays_up_for_hours(town, hq, shelter):
    wire = meet(hq, shelter)
    for _ in range(1000):
        town.advance(seconds=10)
        wire.run()
    assert (wire.is_settled, wire.contacts[0].session.ending) == (True, None)


@pytest.mark.parametrize("payload", [b"", b"\x92\x04\x91\x00", b"\x91\x63", b"\x91" * 100_000])
def test_a_note_that_makes_no_sense_ends_the_contact(hq, shelter, payload):
    wire = meet(hq, shelter)
    ours = wire.contacts[0].session
    note = bundle.decode(notes.wrap(notes.Idle(0), outbox.node_endpoint(hq.id), ours.peer, 1))
    ours.transfer(bundle.encode(forwarding.originate(note.primary, payload)))
    assert wire.run().contacts[1].session.ending is Ending.GARBLED


def test_nothing_is_acknowledged_when_the_write_fails(hq, shelter, monkeypatch):
    def fail(*_):
        raise sqlite3.DatabaseError("the card is failing")

    wire = meet(shelter, hq)
    given = wire.moved[1]
    api.check_in(shelter, "見本")
    with monkeypatch.context() as patch, pytest.raises(sqlite3.DatabaseError):
        patch.setattr("dtn.store.Store.put", fail)
        wire.run()
    wire.step(1)
    assert (wire.moved[1], roll(hq)) == (given, [])
    meet(shelter, hq)
    assert len(roll(hq)) == 1


def test_a_picture_that_no_message_has_any_more_is_not_carried(town, hq, ferry):
    notice = with_picture(town, 1000).message
    api.send_draft(hq, api.draft_update(hq, notice.document_id, api.Request(attachments=[])))
    meet(ferry, hq)
    assert not attachments.has(ferry, notice.attachments[0])
