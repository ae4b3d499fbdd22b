"""What a gateway has read from a real server by the time that it first puts anything on air."""

import asyncio
import math
import threading

import pytest

from dtn import bundle
from kit.node.air import contents
from kit.node.backbone import connection, streams
from kit.node.backbone.subjects import TEXTS, texts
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


async def first_airs(gateway):
    """What it holds at the moment that its backlog is read."""
    stop, waiting = threading.Event(), backlog.Backlog()
    waiting.begin()
    with Towns(gateway) as served:
        duties = downlink.duties(served, waiting)
        task = asyncio.create_task(connection.keep(gateway, duties, stop, id))
        try:
            await until(lambda: not waiting.is_open)
            return states(gateway)
        finally:
            stop.set()
            await task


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
