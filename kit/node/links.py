"""Exchanges over a network: one that is asked for, or all that a running node can find."""

import asyncio
import socket
import sqlite3
import threading
from collections.abc import Callable, Collection
from contextlib import AsyncExitStack, suppress

from dtn.switchboard import Line, Switchboard, Target
from kit.node import inbox, noticeboard, threads, upkeep
from kit.node.activity import Board
from kit.node.ferry import Exchange
from kit.node.home import Node
from kit.node.link_news import Tell, Watcher, explain, shortfalls, unreachable
from kit.words import Refusal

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
    node: Node, host: str, port: int, progress: Callable[[int], None] = lambda moved: None
) -> Exchange:
    """Exchange with a running node until neither has more to give."""
    target = Target(host, port)

    async def exchange() -> Line:
        board = Switchboard(Watcher(node, Board(None), lambda said: None, ()))
        try:
            line = await board.dial(target)
        except OSError as error:
            raise unreachable(target, error) from error
        try:
            while not (line.closed.is_set() or ((it := line.link.contact) and it.was_settled)):
                with suppress(TimeoutError):
                    await asyncio.wait_for(line.stirred.wait(), _CHORES_MS / 1000)
                line.stirred.clear()
                line.flush()
                if contact := line.link.contact:
                    progress(contact.taker.taken + contact.giver.given)
        finally:
            await board.close()
        return line

    line = asyncio.run(exchange())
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
    watcher = Watcher(node, board, tell, peers)
    switchboard = Switchboard(watcher)
    found: Callable[[], list[Target]] = list
    async with AsyncExitStack() as stack:
        stack.push_async_callback(switchboard.close)
        stack.callback((await switchboard.listen(listener)).close)
        if discover:
            from dtn.discovery import Discovery  # slow to import

            pace = _BROWSE_SECONDS.get(node.member.role, _USUAL_BROWSE_SECONDS)
            listening = Target(*listener.getsockname()[:2])
            discovery = Discovery(node.hq_id, watcher.instance, listening, browse_seconds=pace)
            looking = asyncio.create_task(discovery.run(switchboard.start_afresh))
            stack.push_async_callback(asyncio.wait, [looking])
            stack.callback(looking.cancel)
            found = discovery.targets
        pulse = _Pulse(node, switchboard, watcher)
        while not stop.is_set():
            switchboard.keep_calling([*peers, *found()])
            pulse.beat()
            threads.beat()
            await asyncio.sleep(pulse.pause)


class _Pulse:
    """Wakes the links when anything is new, whichever process or link brought it."""

    def __init__(self, node: Node, switchboard: Switchboard, watcher: Watcher) -> None:
        self._node, self._switchboard, self._watcher = node, switchboard, watcher
        self._serial = self._flushed_ms = self._tidied_ms = 0
        self._aged_ms = -upkeep.INTERVAL_MS
        self._is_ferry, self._lively_until_ms = node.member.role == "ferry", 0
        self.pause = _POLL_SECONDS  # until the next beat

    def beat(self) -> None:
        node, now_ms = self._node, self._node.read_clock().uptime.ms
        contacts = [line.link.contact for line in self._switchboard.lines if line.link.contact]
        is_quiet = contacts and all(contact.is_settled for contact in contacts)
        # Each link meets a failing database for itself, and says so.
        with suppress(sqlite3.Error):
            if contacts and (serial := node.store.last_serial()) != self._serial:
                self._serial, self._lively_until_ms = serial, now_ms + _LIVELY_MS
                self._switchboard.flush()  # first, as it may be a warning
                inbox.answer_if_able(node)
            elif is_quiet and now_ms - self._tidied_ms >= _TIDY_MS:
                self._tidied_ms = now_ms
                inbox.answer_if_able(node)
                upkeep.tidy(node)
            elif now_ms - self._aged_ms >= upkeep.INTERVAL_MS:  # above all when nobody calls
                self._aged_ms = now_ms
                noticeboard.note_ages(node)
        if now_ms < self._lively_until_ms or (self._switchboard.lines and not is_quiet):
            self.pause = _POLL_SECONDS
        else:
            is_watchful = contacts or self._is_ferry
            self.pause = _RESTING_POLL_SECONDS if is_watchful else _ALONE_POLL_SECONDS
        if now_ms - self._flushed_ms >= _CHORES_MS:
            self._flushed_ms = now_ms
            self._watcher.beat()
            self._switchboard.flush()
