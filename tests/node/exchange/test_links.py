"""Real processes on real sockets, and what goes wrong between them."""

import asyncio
import itertools
import random
import socket
import ssl
from contextlib import ExitStack, suppress
from dataclasses import replace
from urllib.parse import urlsplit

import pytest

from dtn import switchboard, tcpcl
from dtn.switchboard import Switchboard, Target
from kit import node as api
from kit.node.exchange import activity, carrying, link_news, outbox
from kit.tui.driver import signal
from tests import needs
from tests.command import Home, Running, eventually
from tests.needs import slowly
from tests.relay import relaying
from tests.town import burst, has_pictures, offered, roll, send, titles


@pytest.fixture
def town(live_town):
    return live_town


def sync(node, running):
    return api.sync_peer(node, "127.0.0.1", running.port)


def call(running):
    return socket.create_connection(("127.0.0.1", running.port), 60)


def read_to_end(connection):
    heard = b""
    with suppress(ConnectionResetError):
        while part := connection.recv(4096):
            heard += part
    return heard


def hurry(node):
    """Each look at its clock finds a second gone, so that no test waits out a timeout."""
    real, looks = node.read_clock, itertools.count()

    def read():
        now = real()
        return replace(now, uptime=replace(now.uptime, ms=now.uptime.ms + 1000 * next(looks)))

    node.read_clock = read


def test_ferry_sync_with_an_address_has_merged_both_ways_when_it_returns(hq, shelter):
    api.send_notice(hq, "給水", "15時から")
    api.check_in(shelter, "見本")
    with Running(hq.home) as running:
        first = Home(shelter.home).json("ferry", "sync", running.address)
        assert (titles(shelter), roll(hq)) == (["給水"], [("三根小学校", "見本", True)])
        assert (api.read_status(shelter).hq_has_roll, api.read_status(hq).waiting) == (True, 0)
        assert min(first["taken"], first["given"]) > 0
        assert "0 in" in Home(shelter.home)("ferry", "sync", running.address).stdout
        running.wait_for("三根小学校: .*(done|finished)")


def test_on_a_working_lan_everything_flows_at_once_with_no_ferry(town, hq, shelter):
    other = town.add("shelter", "大賀郷公民館")
    with (
        Running(hq.home) as hub,
        Running(shelter.home, "--peer", hub.address) as near,
        Running(other.home, "--peer", near.address),
    ):
        for title in ("給水", "配食"):
            api.send_notice(hq, title, "15時から")
            eventually(lambda title=title: title in titles(other))
        api.check_in(other, "見本")
        eventually(lambda: api.read_status(other).hq_has_roll)
        assert roll(hq) == [("大賀郷公民館", "見本", True)]
        eventually(lambda: [it.tally for it in api.read_status(hq).shelters] == ["2/2", "2/2"])


def test_two_nodes_that_name_each_other_and_themselves_keep_one_link(hq, shelter):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        address = f"127.0.0.1:{spare.getsockname()[1]}"
    with Running(hq.home, "--peer", address) as first:
        first.wait_for("does not answer")
        options = ("--listen", address, "--peer", first.address, "--peer", address)
        with Running(shelter.home, *options):
            api.send_notice(hq, "給水", "15時から")
            eventually(lambda: titles(shelter))

            def links(node):
                return [(it.name, it.phase) for it in activity.read(node.home) if it.present]

            eventually(lambda: links(hq) == [("三根小学校", "done")])
            eventually(lambda: links(shelter) == [("八丈町", "done")])
            assert [it for it in activity.read(hq.home) if it.phase == "cut"] == []


def test_each_peer_that_is_down_is_complained_of_once(hq):
    with socket.socket() as one, socket.socket() as other, socket.socket() as third:
        for each in (one, other, third):
            each.bind(("127.0.0.1", 0))
        third.listen()
        peers = [f"--peer=127.0.0.1:{it.getsockname()[1]}" for it in (one, other, third)]
        with Running(hq.home, *peers) as running:
            for _ in range(3):  # so the others have been tried again too
                third.accept()[0].close()
    assert "".join(running.said).count("does not answer") == 2


@pytest.mark.parametrize("victim", ["giver", "taker"])
def test_kill_9_in_mid_transfer_loses_nothing_and_repeats_nothing(town, hq, shelter, victim):
    send(hq, title="地図", text="本文", attachments=[(town.picture(3_000_000), "")])
    burst(hq, 300)
    with (
        Running(shelter.home) as taker,
        relaying(taker.port, hold_after=2_000_000) as relay,
        Running(hq.home, "--peer", relay.address) as giver,
    ):
        eventually(lambda: relay.is_holding and shelter.pieces.unfinished())
        [picture] = shelter.pieces.unfinished()
        eventually(lambda: shelter.pieces.held(picture) > 1_500_000)
        killed, survivor = (giver, taker) if victim == "giver" else (taker, giver)
        killed.kill()
        survivor.wait_for("not finished.*was lost")
    assert (titles(shelter), has_pictures(shelter)) == (["地図"], False)
    with Running(shelter.home) as taker, relaying(taker.port) as relay:
        api.sync_peer(hq, "127.0.0.1", relay.port)
    assert (titles(shelter), has_pictures(shelter)) == (["地図"], True)
    assert len(outbox.stored(shelter, "later")) == 300
    assert relay.bytes < 2_000_000
    assert Home(shelter.home)("log").stdout.count("地図") == 1
    assert shelter.db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_whatever_a_killed_taker_had_acknowledged_is_on_its_disk(shelter, ferry):
    burst(shelter, 3000)
    with Running(ferry.home) as taker, relaying(taker.port, hold_after=1_000_000) as relay:

        def kill_once_held(_):
            if relay.is_holding:
                taker.kill()

        with pytest.raises(api.Refusal, match="those are kept") as cut:
            api.sync_peer(shelter, "127.0.0.1", relay.port, kill_once_held)
    held = set(offered(ferry, "later")) | set(offered(shelter, "reports"))
    assert 3000 > len(held) >= int(cut.value.phrase.values["given"]) > 500


@pytest.mark.parametrize(
    ("offset", "whose"),
    [
        ("@1970-01-01 00:00:05", "caller"),
        ("+30y", "callee"),
        *slowly(("@1970-01-01 00:00:05", "callee"), ("+30y", "caller")),
    ],
)
def test_no_system_clock_stops_tls_or_loses_anything(hq, shelter, offset, whose):
    wrong = {
        "LD_PRELOAD": str(needs.library("*/faketime/libfaketimeMT.so.1", "libfaketime")),
        "FAKETIME": offset,
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "TZ": "UTC",
    }
    api.send_notice(hq, "給水", "15時から")
    Home(shelter.home)("roll", "checkin", "--name", "見本", env=wrong)
    if whose == "caller":
        with Running(hq.home) as running:
            Home(shelter.home)("ferry", "sync", running.address, env=wrong)
    else:
        with Running(shelter.home, env=wrong) as running:
            sync(hq, running)
    assert "給水" in Home(shelter.home)("alert", "list", env=wrong).stdout
    assert '"clock_trusted": false' in Home(shelter.home)("status", "--json", env=wrong).stdout
    assert (titles(hq), roll(hq)) == (["給水"], [("三根小学校", "見本", True)])


def test_a_node_of_another_town_gets_nothing_and_gives_nothing(hq, other_town):
    stranger = other_town.add("ferry", "連絡船")
    api.send_notice(hq, "給水", "15時から")
    before = hq.store.last_serial(), stranger.store.last_serial()
    for caller, callee in ((stranger, hq), (hq, stranger)):
        with Running(callee.home) as running, relaying(running.port) as relay:
            refused = Home(caller.home)("ferry", "sync", relay.address, code=1)
        assert "is not a node of this town" in refused.stderr
        assert relay.bytes < 2500
    assert (hq.store.last_serial(), stranger.store.last_serial()) == before


def test_a_revoked_node_gets_nothing_and_is_told_why(hq, ferry):
    api.revoke(hq, ferry.member)
    api.send_notice(hq, "給水", "15時から")
    with Running(hq.home) as running:
        refused = Home(ferry.home)("ferry", "sync", running.address, code=1)
        running.wait_for("配食車 is revoked")
    assert ("turned this node away" in refused.stderr, titles(ferry)) == (True, [])


def test_a_van_that_is_turned_away_tells_its_driver(hq, ferry):
    api.revoke(hq, ferry.member)
    with Running(hq.home) as office, Running(ferry.home, "--peer", office.address):
        eventually(lambda: signal(activity.read(ferry.home)) == "check")
        assert "turned this node away" in Home(ferry.home)("status").stdout


def test_a_newer_link_from_one_process_stands_for_the_one_that_has_died(hq, shelter):
    async def call_twice(first, second):
        board = Switchboard(link_news.Watcher(shelter, activity.Board(None), print, ()))
        board.drop_spares = lambda line: None  # the first is dead, so its end cannot be said
        dying = await board.dial(Target("127.0.0.1", first.port))
        while not first.is_holding:
            await asyncio.sleep(0.01)
        await board.dial(Target("127.0.0.1", second.port))
        while [(it.phase, it.present) for it in activity.read(hq.home)] != [("done", True)]:
            board.flush()
            await asyncio.sleep(0.01)
        assert dying.instance and not dying.closed.is_set()
        await board.close()

    burst(hq, 300)
    with Running(hq.home) as running, relaying(running.port, hold_after=20_000) as dead:
        asyncio.run(asyncio.wait_for(call_twice(dead, running), 90))


def test_nothing_on_the_wire_can_be_read(hq, shelter):
    api.send_notice(hq, "給水", "15時から")
    with Running(hq.home) as running, relaying(running.port) as relay:
        api.sync_peer(shelter, "127.0.0.1", relay.port)
    wire = b"".join(data for _, data in relay.passed)
    assert titles(shelter) == ["給水"]
    assert [it for it in ("dtn://", "給水", hq.id, shelter.id) if it.encode() in wire] == []


@pytest.mark.parametrize("fault", ["no certificate", "TLS 1.2"])
def test_a_caller_short_of_mutual_tls_1_3_hears_no_session(hq, shelter, fault):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if fault == "TLS 1.2":
        context.maximum_version = ssl.TLSVersion.TLSv1_2
        keys = shelter.home / "keys"
        context.load_cert_chain(keys / "certificate.pem", keys / "signing_key.pem")
    with Running(hq.home) as running, call(running) as plain:
        plain.sendall(tcpcl.CONTACT_HEADER)
        assert plain.recv(6, socket.MSG_WAITALL) == tcpcl.CONTACT_HEADER
        with pytest.raises(ssl.SSLError, match=r"CERTIFICATE_REQUIRED|PROTOCOL_VERSION"):
            context.wrap_socket(plain).recv(1)


def test_garbage_on_the_port_is_hung_up_on_and_harms_nobody(hq, shelter):
    noise = random.Random(4).randbytes(200_000)
    replies = {
        b"GET / HTTP/1.1\r\n\r\n": b"",
        noise: b"",
        b"dtn!\x03\x01": b"dtn!\x04\x01" + b"\x05\x00\x02",  # version mismatch
        b"dtn!\x04\x00": b"dtn!\x04\x01" + b"\x05\x00\x04",  # it would go without TLS
    }
    api.send_notice(hq, "給水", "15時から")
    with Running(hq.home) as running:
        for garbage in (*replies, b"dtn!\x04\x01" + noise):
            with call(running) as connection:
                with suppress(ConnectionError):
                    connection.sendall(garbage)
                heard = read_to_end(connection)
            assert heard == replies[garbage] if garbage in replies else len(heard) < 20
        sync(shelter, running)
    assert titles(shelter) == ["給水"]


def test_callers_that_say_nothing_cannot_bar_the_door(hq, shelter):
    api.send_notice(hq, "給水", "15時から")
    with Running(hq.home) as running, ExitStack() as stack:
        idlers = [stack.enter_context(call(running)) for _ in range(switchboard.MAX_LINKS + 100)]
        sync(shelter, running)
        assert (titles(shelter), read_to_end(idlers[0])) == (["給水"], b"")


def test_a_peer_that_stalls_is_given_up_on_and_holds_up_no_other(town, hq, shelter, ferry):
    send(hq, title="地図", text="本文", attachments=[(town.picture(1_000_000), "")])
    with Running(hq.home) as running, relaying(running.port, hold_after=400_000) as relay:
        meanwhile = []

        def once_stalled(_):
            if relay.is_holding and not meanwhile:
                meanwhile.append(Home(ferry.home).json("ferry", "sync", running.address))
                hurry(shelter)

        with pytest.raises(api.Refusal, match=r"those are kept.*八丈町 stopped answering"):
            api.sync_peer(shelter, "127.0.0.1", relay.port, once_stalled)
    assert (titles(shelter), has_pictures(shelter), has_pictures(ferry)) == (["地図"], False, True)


def test_the_web_port_named_by_mistake_is_given_up_on(hq, shelter):
    hurry(shelter)
    with Running(hq.home) as running, pytest.raises(api.Refusal, match="not of --web"):
        api.sync_peer(shelter, "127.0.0.1", urlsplit(running.signage).port)


def test_a_wrong_address_is_explained(shelter):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        causes = {
            f"127.0.0.1:{closed.getsockname()[1]}": "does not answer (Connection refused)",
            **dict.fromkeys(
                ["127.0.0.1:99999", "127.0.0.1", "127.0.0.1:", "http://127.0.0.1:8080/ferry"],
                "is not an address",
            ),
        }
        for address, cause in causes.items():
            refused = Home(shelter.home)("ferry", "sync", address, code=1, cwd=shelter.home)
            assert cause in refused.stderr
            assert not (shelter.home / address).exists()


def test_a_second_node_on_one_machine_takes_another_port_unless_this_one_was_chosen():
    with socket.create_server(("127.0.0.1", 0)) as first:
        address = f"127.0.0.1:{first.getsockname()[1]}"
        with carrying.listen(address, is_chosen=False) as second:
            assert second.getsockname() != first.getsockname()
        with pytest.raises(api.Refusal, match="--listen"):
            carrying.listen(address, is_chosen=True)
