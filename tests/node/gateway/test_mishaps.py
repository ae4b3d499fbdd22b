"""A gateway and its HQs, when a disk, a clock or one town goes wrong."""

import asyncio
import sqlite3
import threading
from contextlib import closing, contextmanager
from datetime import timedelta
from types import SimpleNamespace

import pytest

from dtn import bundle
from kit.broadcast.mux import Mux, Programme, Service
from kit.node import settings
from kit.node.air import heartbeats, sending
from kit.node.backbone import subjects
from kit.node.exchange import outbox
from kit.node.gateway import airings, downlink, rundowns, stops
from kit.node.gateway.editing import SharedEditor
from kit.node.home import DATABASE
from kit.node.membership import introducing
from kit.node.messaging import message_store, messages, prefectures
from kit.node.routing import progress, uplink
from kit.node.routing.dispatch import Dispatcher
from kit.words import Refusal
from tests.node.air.station import WARNING
from tests.node.gateway.studio import Broadcaster, fates, notice
from tests.town import START, lift, send, telegram


@contextmanager
def locked(node):
    with closing(sqlite3.connect(node.home / DATABASE, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield


def damage(node):
    node.db.execute("DROP TABLE summaries")


def record(node, file):
    told, wanted = [], settings.Broadcast(out=str(file))
    return sending.send(node, wanted, None, file.parent, threading.Event(), told.append), told


def test_one_town_s_damaged_home_holds_up_no_other_and_is_told_of(
    town, other_town, hq, station, offices
):
    notice(town)
    damage(home := station.home(other_town))
    station.serve(offices[0])
    assert fates(hq) == {("給水", "放送局"): "on_air"}
    [trouble] = station.editor.troubles
    assert home.home.name in trouble.phrase.say("en")
    sent, told = record(station.node, town.path(".ts"))
    assert (sent.messages, told) == (1, [trouble.phrase])


def test_one_town_s_busy_database_holds_up_no_other_and_its_hq_is_told_afterwards(
    town, other_town, station, offices
):
    notice(town), notice(other_town)
    for it in offices:
        station.hear(it)
    with locked(station.node):
        mux = Mux(Service(None, 2_000_000), 0)
        station.editor.beat(is_flowing=True)
        mux.load(station.editor.programme())
        mux.read(700, 0)
        for _ in range(3):
            station.editor.beat(mux.take_aired(), is_flowing=True)
            station.editor.programme()
    station.answer(other_town.hq)
    assert set(fates(other_town.hq).values()) == {"on_air"}
    town.advance(seconds=2)
    station.serve(offices[0])
    [fate] = progress.current_fates(town.hq)
    assert (fate.airing.state, fate.airing.at) == ("on_air", START)


def test_a_report_that_could_not_be_written_is_tried_again(town, hq, station, offices):
    notice(town)
    station.serve(*offices)
    stops.stop_town(station.node, "係")
    station.node.db.execute("PRAGMA query_only = ON")
    station.editor.programme(), station.editor.beat(is_flowing=True)
    station.node.db.execute("PRAGMA query_only = OFF")
    town.advance(seconds=2)
    station.serve(*offices)
    assert set(fates(hq).values()) == {"town_stopped"}


def test_the_backbone_s_reader_does_not_wait_long_on_one_town(town, station):
    waits = []

    def act(home, data):
        waits.extend(home.db.execute("PRAGMA busy_timeout"))

    downlink._hand_over(
        station.towns, SimpleNamespace(subject=subjects.texts(town.hq.id), data=b""), act
    )
    act(station.node, b"")
    assert waits[0] <= (1000,) < waits[1]


def test_a_huge_heartbeat_cannot_take_the_channel(hq, station):
    huge = bundle.encode(outbox.sign(hq, heartbeats.SERVICE, bytes(100_000)))
    issued = rundowns.issue(hq, rundowns.Rundown(rundowns.VERSION, huge, (), {}))
    with pytest.raises(Refusal):
        rundowns.hear(station.node, issued.signed)


def test_warnings_in_every_prefecture_leave_the_stream_running():
    mux = Mux(Service(None, 200_000), 0)
    mux.load(Programme([], [(kind, area) for kind in (2, 1) for area in range(47)]))
    assert len(mux.read(7, 0)) == 7 * 188


def test_an_hq_with_a_full_disk_sends_the_rest_past_what_it_cannot(town, hq, station, offices):
    unsendable, sent = notice(town), []
    hq.store.forget(*hq.store.about(unsendable.distribution_id))
    town.advance(seconds=-1)
    other = notice(town, "炊き出し")
    hq.db.execute("PRAGMA query_only = ON")
    with pytest.raises(sqlite3.OperationalError):
        offices[0].step()

    async def publish(subject, data, seconds):
        sent.append(data)

    client = SimpleNamespace(jetstream=lambda: SimpleNamespace(publish=publish))
    sender = uplink.Sender(offices[0], subjects.TEXTS)
    while wanted := sender.next_due():
        asyncio.run(sender.send(client, wanted))
    for data in sent:
        downlink.take(station.node, data)
    assert station.names() == {"134015": [f"{other.distribution_id}.xml"]}


def test_an_hq_that_can_sign_no_rundown_has_no_old_one_to_give_when_it_reconnects(town, hq):
    town.add("gateway", "放送局")
    (office := Dispatcher(hq)).step()
    hq.db.execute("PRAGMA query_only = ON")
    town.advance(minutes=1)
    with pytest.raises(sqlite3.OperationalError):
        office.step()
    assert office.issued is None


def test_a_gateway_that_missed_a_lift_by_a_month_does_not_send_the_order(
    town, hq, districts, station, offices
):
    order = send(hq, "evacuate", hazard="flood", districts=["末吉"]).message
    station.serve(offices[0])
    town.advance(days=1)
    lift(hq, order.document_id)
    town.advance(days=31)
    station.serve(offices[0])
    assert station.has_heartbeat(town) and station.names() == {}


def test_a_restored_gateway_s_word_replaces_that_of_its_lost_self(town, hq):
    station, office = Broadcaster(town), Dispatcher(hq)
    notice(town)
    station.serve(office)
    backup = town.copy(station.node)
    town.advance(seconds=1)
    stops.stop_town(station.node, "係")
    station.serve(office)
    town.advance(seconds=1)
    station.node = station.towns.gateway = backup
    station.towns.refresh()
    with closing(SharedEditor(backup).continued_on(backup)) as station.editor:
        station.serve(office)
    assert set(fates(hq).values()) == {"on_air"}


def test_a_gateway_s_wrong_clock_tells_hq_no_wrong_time(town, hq, station, offices):
    station.node.read_clock.set(START + timedelta(days=400))
    station.serve(*offices)
    notice(town)
    town.advance(seconds=20)
    station.serve(*offices)
    [fate] = progress.current_fates(hq)
    assert fate.airing.at == START + timedelta(seconds=20)
    town.advance(hours=1)
    assert progress.list_gateways(hq)[0].last_heard == START + timedelta(seconds=20)


def test_replaced_reports_do_not_pile_up(town, monkeypatch):
    monkeypatch.setattr(outbox, "REMEMBERED", 2)
    gateway = town.add("gateway", "放送局")
    for kilobytes in range(6):
        airings.tell(gateway, "on_air", kilobytes, {}, is_news=False)
    query = "SELECT count(*) FROM bundles WHERE subject LIKE 'airings:%'"
    assert gateway.db.execute(query).fetchall() == [(3,)]


class TestBesideAPrefecture:
    @pytest.fixture
    def tokyo(self, make_town, hq):
        tokyo = make_town(name="東京都", area="130001")
        prefectures.name(hq, introducing.own_party(tokyo.hq), "係")
        return tokyo

    def test_a_recording_has_its_telegram_once(self, town, tokyo):
        station = Broadcaster(town, tokyo)
        for it in (town, tokyo):
            it.issue(telegram({"320": WARNING}))
            station.hear(Dispatcher(it.hq))
        assert record(station.node, town.path(".ts"))[0].messages == 1

    def test_a_town_s_copy_that_came_second_is_reported_and_can_be_stopped(self, town, hq, tokyo):
        station, office = Broadcaster(town), Dispatcher(hq)
        theirs = tokyo.issue(telegram({"320": WARNING})).message
        messages.take(hq, message_store.signed(tokyo.hq, theirs), "broadcast", "TV")
        station.serve(office)
        town.issue(telegram({"320": WARNING}))
        station.serve(office)
        assert set(fates(hq).values()) == {"on_air"}
        stops.stop_message(station.node, stops.find_message(station.node, theirs.document_id), "係")
        station.serve(office)
        assert (station.names(), set(fates(hq).values())) == ({}, {"stopped"})
