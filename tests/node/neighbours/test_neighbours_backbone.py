"""The duty, on real servers."""

import asyncio
import threading
from contextlib import asynccontextmanager

import pytest

from kit.node.backbone import connection, folders, streams, subjects
from kit.node.neighbours import by_backbone
from kit.node.rolls import roll as desk
from kit.roll.events import Details
from tests.neighbours import HOME, agree, away, standing
from tests.town import admit


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(by_backbone, "_LOOK_SECONDS", 0.05)


@pytest.fixture
def threads_at_work(monkeypatch):
    """A city's list is slow to make and to take, and HQ's warnings go out on the duties' thread."""
    seen = set()

    def noting(work):
        def noted(*given, **named):
            seen.add(threading.current_thread())
            return work(*given, **named)

        return noted

    for name in ("due", "take"):
        work = getattr(by_backbone.Correspondence, name)
        monkeypatch.setattr(by_backbone.Correspondence, name, noting(work))
    return seen


@asynccontextmanager
async def running(town):
    stop = threading.Event()
    task = asyncio.create_task(connection.keep(town.hq, [by_backbone.duty], stop, print))
    try:
        yield
    finally:
        stop.set()
        await task


async def until(is_so):
    """The deadline only ends a test that has failed."""
    async with asyncio.timeout(90):
        while not is_so():
            await asyncio.sleep(0.02)


def test_a_check_in_reaches_home_whenever_it_agrees_and_a_mark_withdraws_it(
    backbone, town, other_town, threads_at_work
):
    backbone.admit(town.hq, other_town.hq)
    agree(town, other_town)
    [taro] = admit(town.hq, "見本 太郎", origin=HOME)

    async def play():
        async with running(town), running(other_town):
            agree(other_town, town)
            await until(lambda: standing(town).delivered)
            assert away(other_town) == [("見本 太郎", True)]
            desk.correct(town.hq, taro.id, Details(protected=True))
            await until(lambda: away(other_town) == [])

    asyncio.run(play())
    assert threads_at_work and threading.current_thread() not in threads_at_work


@pytest.mark.drill
def test_neither_a_dead_leader_nor_a_lost_stream_loses_a_guest(
    cluster, town, other_town, monkeypatch
):
    monkeypatch.setattr(by_backbone, "_REPEAT_SECONDS", 2)
    cluster.admit(town.hq, other_town.hq)
    agree(town, other_town)
    agree(other_town, town)

    async def arrives(name):
        admit(town.hq, name, origin=HOME)
        await until(lambda: (name, True) in away(other_town))

    async def play():
        async with running(town), running(other_town):
            await arrives("見本 一郎")
            async with await cluster.operator() as operator:
                await operator.jetstream().delete_stream(subjects.GUESTS.name)
            admit(town.hq, "見本 二郎", origin=HOME)
            await streams.make(folders.load(cluster.folder), 90)
            await arrives("見本 三郎")
            cluster.kill(await asyncio.to_thread(cluster.leader, subjects.GUESTS))
            await arrives("見本 四郎")
            await until(lambda: standing(town).delivered)

    asyncio.run(play())
    assert len(away(other_town)) == 4
