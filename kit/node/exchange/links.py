"""Exchanges over a network: one that is asked for, or all that a running node can find."""

import asyncio
import socket
import sqlite3
import threading
from collections.abc import Callable, Collection
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from dtn.switchboard import Line, Switchboard, Target
from kit.node import threads
from kit.node.exchange import duties, upkeep
from kit.node.exchange.activity import Board
from kit.node.exchange.ferry import Exchange
from kit.node.exchange.link_news import explain, shortfalls, unreachable
from kit.node.exchange.reception import Reception
from kit.node.gateway.asides import Asides
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.node.places import noticeboard
from kit.words import Refusal, Tell

# SQLite has no way to wake another process, but asking it costs microseconds.
_POLL_SECONDS = 0.02
# Waking costs a battery more than asking does. A peer's bytes are answered at once in any case.
_RESTING_POLL_SECONDS, _ALONE_POLL_SECONDS = 0.1, 0.25
_LIVELY_MS = 5_000
_CHORES_MS = 250
_TIDY_MS = 10_000
# A ferry is always about to arrive somewhere.
_BROWSE_SECONDS = {"ferry": 1.0}
_USUAL_BROWSE_SECONDS = 5.0


def sync_peer(
    node: Node,
    host: str,
    port: int,
    progress: Callable[[int], None] = lambda moved: None,
    *,
    town: str | None = None,
) -> Exchange:
    """Exchange with a running node until neither has more to give.

    A gateway does so for the town that answers, or for the one that is named.
    """
    with Towns(node) as served:
        only = None if town is None else served.find(town)
        reception = Reception(served, Board(None), lambda said: None, (), only=only)
        return _sync(reception, Target(host, port), progress)


def _sync(reception: Reception, target: Target, progress: Callable[[int], None]) -> Exchange:
    async def exchange() -> tuple[Node, Line]:
        board = Switchboard(reception)
        try:
            line = await board.dial(target)
        except OSError as error:
            raise unreachable(target, error) from error
        town = reception.town_of(line)
        try:
            while not (line.closed.is_set() or ((it := line.link.contact) and it.was_settled)):
                with suppress(TimeoutError):
                    async with asyncio.timeout(_CHORES_MS / 1000):
                        await line.stirred.wait()
                line.stirred.clear()
                line.flush()
                if contact := line.link.contact:
                    progress(contact.taker.taken + contact.giver.given)
        finally:
            await board.close()
        return town, line

    node, line = asyncio.run(exchange())
    if (contact := line.link.contact) is None or not contact.was_settled:
        cause = explain(node, line)
        if contact and (counts := (contact.taker.taken, contact.giver.given)) != (0, 0):
            raise Refusal(
                "contact.unfinished", taken=counts[0], given=counts[1], cause=cause.phrase
            )
        raise cause
    upkeep.tidy(node)
    refused = tuple(problem.about(target) for problem in shortfalls(contact))
    return Exchange(contact.taker.taken, contact.giver.given, refused)


async def serve(
    node: Node,
    listener: socket.socket,
    peers: Collection[Target],
    *,
    discover: bool,
    board: Board,
    tell: Tell,
    stop: threading.Event,
) -> None:
    """Answer, dial and keep every link fed, until `stop` is set."""
    discovery = None
    async with AsyncExitStack() as stack:
        served = stack.enter_context(Towns(node))
        for trouble in served.troubles.values():
            tell(trouble.phrase)
        reception = Reception(served, board, tell, peers)
        switchboard = Switchboard(reception)
        stack.push_async_callback(switchboard.close)
        stack.callback((await switchboard.listen(listener)).close)
        if discover:
            from dtn.discovery import Discovery  # slow to import

            pace = _BROWSE_SECONDS.get(node.member.role, _USUAL_BROWSE_SECONDS)
            listening = Target(*listener.getsockname()[:2])
            discovery = Discovery(node.hq_id, reception.instance, listening, browse_seconds=pace)
            looking = asyncio.create_task(discovery.run(switchboard.start_afresh))
            stack.push_async_callback(asyncio.wait, [looking])
            stack.callback(looking.cancel)
        pulse = _Pulse(node, switchboard, reception)
        while not stop.is_set():
            if discovery:
                discovery.join((served.usual() or node).hq_id)
            switchboard.keep_calling([*peers, *(discovery.targets() if discovery else ())])
            pulse.beat()
            threads.beat()
            await asyncio.sleep(pulse.pause)


@dataclass
class _Marks:
    """How far one town's links have been brought."""

    serial: int = 0
    tidied_ms: int = 0


class _Pulse:
    """Wakes the links when anything is new, whichever process or link brought it."""

    def __init__(self, node: Node, switchboard: Switchboard, reception: Reception) -> None:
        self._node, self._switchboard, self._reception = node, switchboard, reception
        self._marks = WeakKeyDictionary[Node, _Marks]()
        self._asides = WeakKeyDictionary[Line, Asides]()
        self._flushed_ms, self._aged_ms = 0, -upkeep.INTERVAL_MS
        self._is_ferry, self._lively_until_ms = node.member.role == "ferry", 0
        self.pause = _POLL_SECONDS  # until the next beat

    def beat(self) -> None:
        now_ms, lines = self._node.read_clock().uptime.ms, self._switchboard.lines
        linked = self._reception.by_town(lines)  # a town that has no link costs nothing
        is_quiet = bool(linked) and all(map(_are_settled, linked.values()))
        for town, own in linked.items():
            try:
                self._attend(town, own, now_ms)
            except sqlite3.Error:
                pass  # each link meets a failing database for itself, and says so
            except Exception as error:
                if town is self._node:
                    raise
                for line in own:  # a home that is being removed must not stop the other towns
                    line.fail(error)
        if now_ms - self._aged_ms >= upkeep.INTERVAL_MS:  # above all when nobody calls
            self._aged_ms = now_ms
            with suppress(sqlite3.Error):
                noticeboard.note_ages(self._node)
        if now_ms < self._lively_until_ms or (lines and not is_quiet):
            self.pause = _POLL_SECONDS
        else:
            is_watchful = linked or self._is_ferry
            self.pause = _RESTING_POLL_SECONDS if is_watchful else _ALONE_POLL_SECONDS
        if now_ms - self._flushed_ms >= _CHORES_MS:
            self._flushed_ms = now_ms
            self._reception.beat()
            self._switchboard.flush()

    def _attend(self, town: Node, lines: list[Line], now_ms: int) -> None:
        marks = self._marks.setdefault(town, _Marks())
        if (serial := town.store.last_serial()) != marks.serial:
            marks.serial, self._lively_until_ms = serial, now_ms + _LIVELY_MS
            self._switchboard.flush(lines)  # first, as it may be a warning
            duties.answer_if_able(town)
        elif now_ms - marks.tidied_ms >= _TIDY_MS and _are_settled(lines):
            marks.tidied_ms = now_ms
            duties.answer_if_able(town)
            upkeep.tidy(town)
        for line in lines:
            asides = self._asides.setdefault(line, Asides())
            if line.link.contact and asides.exchange(town, line.link.contact):
                self._switchboard.flush([line])


def _are_settled(lines: list[Line]) -> bool:
    return all(it.link.contact and it.link.contact.is_settled for it in lines)
