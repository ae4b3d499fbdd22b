"""The part of `tasuki run` that is a gateway's: the backbone, and word of a dead output."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from kit.node import keeping, threads
from kit.node.backbone import connection, tickets
from kit.node.gateway import towns
from kit.node.gateway.backlog import Backlog
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.words import Tell

_LOOK_SECONDS = 0.5


@contextmanager
def running(node: Node, tell: Tell) -> Iterator[Backlog]:
    stop, backlog = threading.Event(), Backlog()
    if towns.is_gateway(node) and tickets.held(node):
        backlog.begin()

    async def serve(own: Node) -> None:
        from kit.node.gateway import downlink
        from kit.trust import xml_signatures  # noqa: F401  # now, and not with the first warning

        with Towns(own) as served:
            await asyncio.gather(
                connection.keep(own, downlink.duties(served, backlog), stop, tell),
                _report_while_off_air(served, stop, tell),
            )

    jobs = [lambda own: asyncio.run(serve(own))] if towns.is_gateway(node) else []
    with keeping.beside(node, jobs, stop, tell):
        yield backlog


async def _report_while_off_air(served: Towns, stop: threading.Event, tell: Tell) -> None:
    """While the stream flows, whoever sends it does the reporting."""
    from kit.node.gateway import schedule

    planned, troubles = schedule.Schedule(served), keeping.Troubles(served.gateway, tell)
    while not stop.is_set():
        await asyncio.sleep(_LOOK_SECONDS)
        threads.beat()
        try:
            served.follow()
            if schedule.is_flowing(served.gateway):
                planned = schedule.Schedule(served)
                continue
            planned.refresh(is_flowing=False)
            while not schedule.is_flowing(served.gateway) and planned.report():
                await asyncio.sleep(0)
            for trouble in planned.troubles:
                troubles.meet(trouble)
        except Exception as error:
            troubles.meet(error)
