"""A gateway reading what waits for it at a real server."""

import asyncio
import math
import threading
from contextlib import asynccontextmanager, suppress

import msgspec
import pytest

from dtn import bundle
from kit.node.air import contents
from kit.node.backbone import connection, streams, tickets
from kit.node.backbone.subjects import FILES, TEXTS, files, texts
from kit.node.gateway import backlog, downlink
from kit.node.gateway.towns import Towns
from kit.node.routing.dispatch import Dispatcher
from tests.cluster import until
from tests.node.air.station import LIFTED, WARNING
from tests.town import states, telegram


@pytest.fixture
def gateway(town, backbone, monkeypatch):
    monkeypatch.setattr(backlog, "_PATIENCE_SECONDS", math.inf)
    monkeypatch.setattr(connection, "_STOP_SECONDS", 0.01)
    monkeypatch.setattr(downlink, "_FETCH_SECONDS", 0.05)
    backbone.admit(town.hq, node := town.add("gateway", "放送局"))
    return node


async def publish(town, grade):
    town.advance(minutes=1)
    town.issue(telegram({"320": grade}, town.hq.now().wall))
    (office := Dispatcher(town.hq)).step()
    data = bundle.encode(contents.bundle_of(town.hq, office.wanted[-1]))
    async with await connection.connect(town.hq) as client:
        await client.jetstream().publish(texts(town.hq.id), data)


@asynccontextmanager
async def running(gateway):
    """Yields its backlog."""
    stop, waiting = threading.Event(), backlog.Backlog()
    waiting.begin()
    with Towns(gateway) as served:
        duties = downlink.duties(served, waiting)
        task = asyncio.create_task(connection.keep(gateway, duties, stop, id))
        try:
            yield waiting
        finally:
            stop.set()
            await task


async def first_airs(gateway):
    """What it holds at the moment that its backlog is read."""
    async with running(gateway) as waiting:
        await until(lambda: not waiting.is_open)
        return states(gateway)


def test_a_restored_gateway_reads_the_lift_that_its_lost_self_took(town, gateway):
    async def play():
        await publish(town, WARNING)
        assert await first_airs(gateway) == ["in_force"]
        backup = town.copy(gateway)
        await publish(town, LIFTED)
        assert await first_airs(gateway) == ["lifted"]
        assert await first_airs(backup) == ["lifted"]

    asyncio.run(play())


def test_a_lift_that_was_on_its_way_when_the_power_went_is_read_before_any_later_text(
    town, gateway, monkeypatch
):
    monkeypatch.setattr(streams, "_ACK_SECONDS", 3600)

    async def play():
        await publish(town, WARNING)
        await first_airs(gateway)
        await publish(town, LIFTED)
        async with await connection.connect(gateway) as client:
            await (await connection.pull(client, gateway, TEXTS)).fetch()
        async with await connection.connect(town.hq) as client:
            await client.jetstream().publish(texts(town.hq.id), b"later")
        assert await first_airs(gateway) == ["lifted"]

    asyncio.run(play())


def test_a_backup_s_place_means_nothing_in_a_stream_that_was_made_anew(town, gateway, backbone):
    async def play():
        await publish(town, WARNING)
        await first_airs(gateway)
        backup = town.copy(gateway)
        async with await backbone.operator() as operator:
            config = (await operator.jetstream().stream_info(TEXTS.name)).config
            await operator.jetstream().delete_stream(TEXTS.name)
            await operator.jetstream().add_stream(config)
        await publish(town, LIFTED)
        assert await first_airs(gateway) == ["lifted"]
        assert await first_airs(backup) == ["lifted"]

    asyncio.run(play())


def test_a_gateway_that_only_restarts_reads_nothing_again(town, gateway, monkeypatch):
    taken = []

    async def play():
        await publish(town, WARNING)
        await first_airs(gateway)
        monkeypatch.setattr(downlink, "take", lambda _, data: taken.append(data))
        await first_airs(gateway)

    asyncio.run(play())
    assert taken == []


def test_on_a_slow_line_files_come_one_at_a_time_so_that_a_warning_waits_behind_only_one(
    hq, gateway, backbone, monkeypatch
):
    [server], size, count, taken = backbone.servers, 2**18, 5, []
    monkeypatch.setattr(downlink, "take", lambda _, data: taken.append(data))
    is_choked, is_clear = asyncio.Event(), asyncio.Event()

    async def carry(reader, writer):
        passed = 0
        with suppress(ConnectionError):
            while data := await reader.read(2**14):
                writer.write(data)
                if (passed := passed + len(data)) > size // 2:
                    is_choked.set()
                    await is_clear.wait()

    async def relay(reader, writer):
        far_reader, far_writer = await asyncio.open_connection(server.host, server.port)
        await asyncio.gather(carry(reader, far_writer), carry(far_reader, writer))

    async def play():
        line = await asyncio.start_server(relay, "127.0.0.1")
        through = (f"127.0.0.1:{line.sockets[0].getsockname()[1]}",)
        tickets.join(gateway, msgspec.structs.replace(tickets.held(gateway), servers=through))
        async with line, await backbone.operator() as operator:
            for _ in range(count):
                await operator.jetstream().publish(files(hq.id), bytes(size))
            async with running(gateway):
                await until(is_choked.is_set)
                await asyncio.sleep(2 * count * downlink._FETCH_SECONDS)
                [consumer] = await operator.jetstream().consumers_info(FILES.name)
                is_clear.set()
                await until(lambda: len(taken) == count)
        assert consumer.num_ack_pending == 1

    asyncio.run(play())


def test_no_file_is_asked_for_until_texts_can_be_since_their_requests_would_wait_behind_it(
    gateway, monkeypatch
):
    steps, pull = [], connection.pull

    async def noted(client, node, stream, **options):
        steps.append(stream)
        made = await pull(client, node, stream, **options)
        steps.append(stream)
        return made

    async def play():
        async with running(gateway):
            await until(lambda: len(steps) == 4)

    monkeypatch.setattr(connection, "pull", noted)
    asyncio.run(play())
    assert steps == [TEXTS, TEXTS, FILES, FILES]
