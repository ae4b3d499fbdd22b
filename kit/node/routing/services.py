"""The part of `tasuki run` that deals with gateways and the backbone, at an HQ that has either."""

import asyncio
import threading
from collections.abc import Sequence
from contextlib import AbstractContextManager

from kit.node import keeping, threads
from kit.node.backbone import connection, tickets
from kit.node.home import Node
from kit.node.routing import progress
from kit.node.settings import Settings
from kit.words import Tell

_STEP_SECONDS = 0.05
_IDLE_SECONDS = 1.0


def running(node: Node, wanted: Settings, tell: Tell) -> AbstractContextManager[None]:
    stop, standby = threading.Event(), wanted.gateways.standby
    if standby:
        node.require_role("home.hq_only", "hq")
        progress.standbys(node, standby)

    def work(hq: Node) -> None:
        while not (progress.gateways(hq) or tickets.held(hq)):
            if stop.wait(_IDLE_SECONDS):
                return
        asyncio.run(serve(hq, standby, stop, tell))

    return keeping.beside(node, [work] if node.is_hq else [], stop, tell)


async def serve(hq: Node, standby: Sequence[str], stop: threading.Event, tell: Tell) -> None:
    from kit.node.counts import sharing
    from kit.node.neighbours import by_backbone
    from kit.node.routing import dispatch, uplink  # these load numpy

    dispatcher, troubles = dispatch.Dispatcher(hq, standby), keeping.Troubles(hq, tell)

    async def keep_dispatching() -> None:
        while not stop.is_set():
            threads.beat()
            try:
                is_busy = dispatcher.step()
            except Exception as error:
                troubles.meet(error)
                is_busy = False
            await asyncio.sleep(_STEP_SECONDS if is_busy else _IDLE_SECONDS)

    duties = [*uplink.duties(dispatcher), sharing.duty, by_backbone.duty]
    await asyncio.gather(keep_dispatching(), connection.keep(hq, duties, stop, tell))
