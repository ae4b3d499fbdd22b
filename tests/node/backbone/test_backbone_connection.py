"""Staying connected to real servers, as they die, freeze and come back."""

import asyncio
import signal
import socket
import subprocess
import sys
import threading
from contextlib import asynccontextmanager, suppress

import msgspec
import nats.errors
import pytest

from kit.node import doctor, log
from kit.node.backbone import client, connection, subjects, tickets
from kit.node.backbone.subjects import FILES, STREAMS, TEXTS
from kit.words import Refusal
from tests.cluster import until


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(connection, "_STOP_SECONDS", 0.01)
    monkeypatch.setattr(connection, "_TICKET_SECONDS", 0.01)
    monkeypatch.setattr(connection, "_LONGEST_WAIT", 0.1)


@asynccontextmanager
async def kept(node, *duties):
    """Yields what it tells."""
    stop, told = threading.Event(), []
    task = asyncio.create_task(connection.keep(node, duties, stop, told.append))
    try:
        yield told
    finally:
        stop.set()
        await task


def standing(node):
    state = connection.state(node)
    return state and state.line.key.removeprefix("backbone.")


async def reaches(node, wanted):
    await until(lambda: standing(node) == wanted)


def test_a_running_node_follows_its_ticket_and_its_server(backbone, town, hq):
    [server], lives = backbone.servers, []

    async def duty(node, connected):
        lives.append("began")
        try:
            await asyncio.Future()
        finally:
            lives.append("ended")

    async def play():
        async with kept(hq, duty):
            await asyncio.sleep(0)
            assert connection.state(hq) is None
            backbone.admit(hq)
            await until(lambda: lives)
            assert connection.state(hq).connected
            town.advance(hours=1)
            backbone.kill(server)
            await reaches(hq, "unreachable")
            assert (lives, connection.state(hq).since) == (["began", "ended"], hq.now().wall)
            backbone.revive(server)
            await until(lambda: len(lives) == 3)
            ticket = tickets.held(hq)
            tickets.leave(hq)
            await until(lambda: len(lives) == 4)
            tickets.join(hq, ticket)
            await reaches(hq, "connected")
            backbone.expel(hq)
            await reaches(hq, "not_admitted")
        assert standing(hq) == "not_running"

    asyncio.run(play())
    assert "backbone.dropped" in [it.phrase.key for it in log.read_log(hq)]


def test_a_backbone_that_stays_down_causes_no_more_writes(backbone, hq, monkeypatch):
    backbone.admit(hq)
    backbone.kill(backbone.servers[0])
    changes, dial = [], client.dial

    async def counted(*arguments):
        changes.append(hq.db.conn.total_changes)
        return await dial(*arguments)

    async def play():
        async with kept(hq) as told:
            await until(lambda: len(changes) > 3)
        assert [it.key for it in told] == ["backbone.unreachable"]

    monkeypatch.setattr(client, "dial", counted)
    asyncio.run(play())
    assert changes[1] == changes[-1]


def test_a_duty_that_raises_starts_afresh_without_its_subscriptions(backbone, hq):
    backbone.admit(hq)
    made, others = [], []

    async def failing(node, connected):
        assert (await connected.jetstream().publish(subjects.texts(node.id))).seq
        made.append(await connected.subscribe(subjects.airings("*", node.id)))
        if len(made) < 3:
            raise Refusal("file.disk_full")
        await connected.publish(subjects.texts("0" * 16))
        await asyncio.Future()

    async def steady(node, connected):
        others.append(connected)
        await asyncio.Future()

    async def play():
        async with kept(hq, failing, steady) as told:
            await until(lambda: len(told) == 3)
            assert [it._closed for it in made] == [True, True, False]
        assert [it.key for it in told[1:]] == ["file.disk_full", "backbone.not_permitted"]

    asyncio.run(play())
    assert len(others) == 1


def test_a_frozen_server_is_given_up_and_nothing_waits_to_be_sent_late(backbone, hq, monkeypatch):
    monkeypatch.setattr(client, "_PING_SECONDS", 0.05)
    backbone.admit(hq)
    [server], clients = backbone.servers, []

    async def duty(node, connected):
        clients.append(connected)
        await asyncio.Future()

    async def play():
        async with kept(hq, duty) as told:
            await until(lambda: clients)
            backbone.processes.signal(server, signal.SIGSTOP)
            await until(lambda: told[-1].key == "backbone.silent" and clients[0].is_closed)
            with pytest.raises(nats.errors.ConnectionClosedError):
                await clients[0].publish(subjects.rundowns(hq.id), b"stale")
            backbone.processes.signal(server, signal.SIGCONT)
            await reaches(hq, "connected")

    asyncio.run(play())


def test_a_server_that_says_nothing_holds_up_no_other(backbone, hq, monkeypatch):
    monkeypatch.setattr(client, "_HEAD_START_SECONDS", 0.01)
    monkeypatch.setattr(client, "_CONNECT_SECONDS", 3600)
    backbone.admit(hq)
    good, callers = backbone.servers[0].address, []

    async def play():
        async with await asyncio.start_server(lambda *it: callers.append(it), "127.0.0.1") as mute:
            first = f"127.0.0.1:{mute.sockets[0].getsockname()[1]}"
            tickets.join(hq, msgspec.structs.replace(tickets.held(hq), servers=(first, good)))
            async with asyncio.timeout(60), await connection.connect(hq, avoiding=good) as it:
                assert (it.address, len(callers)) == (good, 1)

    asyncio.run(play())


def test_a_server_that_can_store_nothing_is_left_and_the_doctor_says_so(backbone, hq, monkeypatch):
    monkeypatch.setattr(connection, "_PROBE_SECONDS", 0.01)
    connections = []

    def findings():
        checks = [it for it in doctor.checks(hq) if it.name == "backbone"]
        return [(it := doctor.examine(hq.home, each)).advice and it.advice.key for each in checks]

    async def duty(node, connected):
        connections.append(connected)

    async def play():
        async with kept(hq, duty) as told, await backbone.operator() as operator:
            await operator.jetstream().delete_stream(TEXTS.name)
            await reaches(hq, "unserved")
            seen = len(connections)
            await until(lambda: len(connections) > seen + 1)
            assert [it.key for it in told] == ["backbone.connected", "backbone.unserved"]

    assert findings() == []
    backbone.admit(hq)
    assert findings() == [None]
    asyncio.run(play())
    assert findings() == ["backbone.lacks_streams"]
    backbone.kill(backbone.servers[0])
    assert findings() == ["backbone.unreachable"]


def test_a_consumer_that_has_gone_is_made_again(backbone, town, hq, monkeypatch):
    monkeypatch.setattr(connection, "_PROBE_SECONDS", 0.01)
    backbone.admit(hq)
    made = []

    async def duty(node, connected):
        pull = await connection.pull(connected, node, subjects.GUESTS)
        made.append((await pull.consumer_info()).name)

    async def play():
        async with kept(hq, duty), await backbone.operator() as operator:
            await until(lambda: made)
            await operator.jetstream().delete_consumer(subjects.GUESTS.name, made[0])
            await until(lambda: len(made) == 2)

    asyncio.run(play())


def test_a_server_that_never_answers_one_kind_of_request_is_left(backbone, hq, monkeypatch):
    monkeypatch.setattr(connection, "_PROBE_SECONDS", 0.01)
    backbone.admit(hq)

    async def duty(node, connected):
        while True:
            with suppress(TimeoutError):
                await connected.request(subjects.files("0" * 16), timeout=0.01)

    async def play():
        async with kept(hq, duty) as told:
            await until(lambda: "backbone.unserved" in [it.key for it in told])

    asyncio.run(play())


def test_a_node_with_no_ticket_imports_no_nats(hq):
    script = """
import asyncio, pathlib, sys, threading
import kit.cli.main
from kit.node import doctor, open_home
from kit.node.backbone import connection
node, stop = open_home(pathlib.Path(sys.argv[1])), threading.Event()
threading.Timer(0.1, stop.set).start()
asyncio.run(connection.keep(node, [], stop, print))
doctor.checks(node)
print(connection.state(node), "nats" in sys.modules)
"""
    said = subprocess.check_output([sys.executable, "-c", script, hq.home], text=True)
    assert said == "None False\n"


@pytest.mark.drill
def test_nothing_is_lost_when_the_leader_is_killed_in_mid_stream(cluster, town, hq):
    gateway, total = town.add("gateway", "見本放送"), 60
    cluster.admit(hq, gateway)
    leader, acknowledged, taken = cluster.leader(TEXTS), [], []

    async def send(node, connected):
        while (number := len(acknowledged)) < total:
            sending = asyncio.ensure_future(
                connected.jetstream(timeout=0.5).publish(
                    subjects.texts(node.id), b"%d" % number, headers={"Nats-Msg-Id": str(number)}
                )
            )
            if number == total // 2:
                await asyncio.sleep(0)
                cluster.kill(leader)
            acknowledged.append((await sending).seq)

    async def take(node, connected):
        pull = await connection.pull(connected, node, TEXTS)
        while True:
            with suppress(TimeoutError):
                for message in await pull.fetch(total, 0.5):
                    taken.append((message.metadata.sequence.stream, int(message.data)))
                    await message.ack()

    async def play():
        async with await cluster.operator() as operator:
            made = await operator.jetstream().streams_info()
            assert [it.config.num_replicas for it in made] == [3] * len(STREAMS)
        async with kept(gateway, take), kept(hq, send):
            await until(lambda: len(acknowledged) == total == len({it for _, it in taken}))

    asyncio.run(play())
    assert not cluster.processes.is_running(leader)
    assert sorted(set(taken)) == list(zip(acknowledged, range(total), strict=True))


@pytest.mark.drill
def test_a_file_crosses_a_line_so_slow_that_no_ping_is_answered(backbone, hq, monkeypatch):
    monkeypatch.setattr(client, "_PING_SECONDS", 0.5)
    backbone.admit(hq)
    [server], sent = backbone.servers, []

    async def carry(reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(2**15):
                writer.write(data)
                await asyncio.sleep(0.05)

    async def slowly(reader, writer):
        far_reader, far_writer = await asyncio.open_connection(server.host, server.port)
        await asyncio.gather(carry(reader, far_writer), carry(far_reader, writer))

    async def duty(node, connected):
        data = bytes(FILES.most_bytes)
        sent.append(await connected.jetstream(timeout=60).publish(subjects.files(node.id), data))

    async def play():
        async with await asyncio.start_server(slowly, "127.0.0.1") as line:
            # Or the kernel would take the whole file at once.
            line.sockets[0].setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**15)
            through = (f"127.0.0.1:{line.sockets[0].getsockname()[1]}",)
            tickets.join(hq, msgspec.structs.replace(tickets.held(hq), servers=through))
            async with kept(hq, duty) as told:
                await until(lambda: sent or len(told) > 1)
            assert [it.key for it in told] == ["backbone.connected"]

    asyncio.run(play())
