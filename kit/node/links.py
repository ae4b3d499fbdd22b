"""Exchanges over a network: one that is asked for, or all that a running node can find."""

import asyncio
import os
import socket
import sqlite3
import threading
from collections.abc import Callable, Collection
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, replace

from dtn.contact import Contact
from dtn.session import Ending
from dtn.switchboard import Line, Switchboard, Target
from kit.node import activity, failures, inbox, log, station, timekeeping, upkeep
from kit.node.activity import Board, Visit
from kit.node.ferry import Exchange
from kit.node.home import Node
from kit.words import Phrase, Refusal, phrase

Tell = Callable[[Phrase], None]

# SQLite has no way to wake another process, but asking it costs microseconds.
_POLL_SECONDS = 0.02
_CHORES_MS = 250
_TIDY_MS = 10_000
# A report passing on a link that was done is over before anyone could read of it.
_BLINK_MS = 700
# A ferry is always about to arrive somewhere.
_BROWSE_SECONDS = {"ferry": 1.0}
_USUAL_BROWSE_SECONDS = 5.0
_MOST_COMPLAINTS = 200


@dataclass
class _Watch:
    visit: Visit
    settled_ms: int | None = None
    shown_ms: int = 0
    logged: tuple[int, int] = (0, 0)


class _Watcher(station.Station):
    """Follows each line, and tells the log, the terminal and the desk how it goes."""

    def __init__(self, node: Node, board: Board, tell: Tell, named: Collection[Target]) -> None:
        super().__init__(node)
        self._board, self._tell, self._named = board, tell, named
        self._watches: dict[Line, _Watch] = {}
        self._complaints: dict[object, Phrase] = {}

    def observe(self, line: Line) -> None:
        contact, is_closed = line.link.contact, line.closed.is_set()
        if contact and not is_closed:
            station.turn_away_if_revoked(self.node, contact)
        if contact and contact.peer and not line.is_spare:
            self._follow(line, contact, self._watches.get(line) or self._meet(line, contact))
        elif line in self._watches:
            self._board.note(line, None)
        elif is_closed and not line.is_spare and self._is_worth_telling(line):
            cause = explain(self.node, line).phrase
            self._complain(_whereabouts(line), cause)
            if contact:  # one of the town's own, so the driver should see it
                name, now = station.name_of(self.node, station.peer_id_of(contact)), self.node.now()
                self._board.note(name, Visit(name, "link", "cut", now.wall, False, trouble=cause))
        if is_closed:
            self._watches.pop(line, None)

    def miss(self, target: Target, error: OSError) -> None:
        if target in self._named:
            self._complain(target, _unreachable(target, error).phrase)

    def _meet(self, line: Line, contact: Contact) -> _Watch:
        assert contact.peer is not None
        if contact.peer.unix_ms is not None:
            with suppress(sqlite3.OperationalError):
                timekeeping.hear_peer(self.node, contact.peer.unix_ms)
        self._complaints.pop(_whereabouts(line), None)
        self._watches[line] = _Watch(Visit("", "link", "exchanging", self.node.now().wall))
        return self._watches[line]

    def _follow(self, line: Line, contact: Contact, watch: _Watch) -> None:
        now_ms, before = self.uptime().ms, watch.visit
        phase: activity.Phase = "exchanging"
        if contact.is_settled:
            watch.settled_ms, phase = now_ms, "done"
        elif line.closed.is_set():
            phase = "done" if before.phase == "done" and not line.failure else "cut"
        elif watch.settled_ms is not None and now_ms - watch.settled_ms < _BLINK_MS:
            phase = "done"
        is_change = phase != before.phase or line.closed.is_set()
        if not is_change and now_ms - watch.shown_ms < _CHORES_MS:
            return
        problems = [explain(self.node, line)] if phase == "cut" else _shortfalls(contact)
        watch.shown_ms, watch.visit = (
            now_ms,
            replace(
                before,
                name=station.name_of(self.node, station.peer_id_of(contact)),
                phase=phase,
                since=self.node.now().wall if phase != before.phase else before.since,
                present=not line.closed.is_set(),
                taken=contact.taker.taken,
                given=contact.giver.given,
                trouble=problems[0].phrase if problems else None,
            ),
        )
        self._board.note(line, watch.visit)
        if is_change and phase != "exchanging":
            self._record(watch, is_news=phase != before.phase)

    def _record(self, watch: _Watch, *, is_news: bool) -> None:
        visit = watch.visit
        if is_news:
            self._tell(visit.line)
        taken, given = visit.taken - watch.logged[0], visit.given - watch.logged[1]
        watch.logged = (visit.taken, visit.given)
        if taken or given:
            with suppress(sqlite3.OperationalError):
                log.write(
                    self.node, phrase("log.contact", name=visit.name, taken=taken, given=given)
                )

    def _is_worth_telling(self, line: Line) -> bool:
        """Not a port scan, nor a router that was dialled on the chance."""
        refused = (Ending.STRANGER, Ending.UNWELCOME, Ending.TURNED_AWAY, Ending.FAILED_HERE)
        is_named = line.target in self._named and line.link.ending is not Ending.CLOSED
        return is_named or line.link.ending in refused

    def _complain(self, where: Target | str, said: Phrase) -> None:
        """Once, though it is tried again every few seconds."""
        if self._complaints.get(where) != said and len(self._complaints) < _MOST_COMPLAINTS:
            self._complaints[where] = said
            self._tell(said)
            with suppress(sqlite3.OperationalError):
                log.refusal(self.node, Refusal(said.key, **said.values))


def sync_peer(
    node: Node, host: str, port: int, progress: Callable[[int], None] = lambda moved: None
) -> Exchange:
    """Exchange with a running node until neither has more to give."""
    target = Target(host, port)

    async def exchange() -> Line:
        board = Switchboard(_Watcher(node, Board(None), lambda said: None, ()))
        try:
            line = await board.dial(target)
        except OSError as error:
            raise _unreachable(target, error) from error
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
    refused = tuple(problem.about(target) for problem in _shortfalls(contact))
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
    watcher = _Watcher(node, board, tell, peers)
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
        pulse = _Pulse(node, switchboard)
        while not stop.is_set():
            switchboard.keep_calling([*peers, *found()])
            pulse.beat()
            await asyncio.sleep(_POLL_SECONDS)


class _Pulse:
    """Wakes the links when anything is new, whichever process or link brought it."""

    def __init__(self, node: Node, switchboard: Switchboard) -> None:
        self._node, self._switchboard = node, switchboard
        self._serial = self._flushed_ms = self._tidied_ms = 0

    def beat(self) -> None:
        node, now_ms = self._node, self._node.read_clock().uptime.ms
        contacts = [line.link.contact for line in self._switchboard.lines if line.link.contact]
        is_quiet = contacts and all(contact.is_settled for contact in contacts)
        # Each link meets a failing database for itself, and says so.
        with suppress(sqlite3.Error):
            if contacts and (serial := node.store.last_serial()) != self._serial:
                self._serial = serial
                self._switchboard.flush()  # first, as it may be a warning
                inbox.answer_if_able(node)
            elif is_quiet and now_ms - self._tidied_ms >= _TIDY_MS:
                self._tidied_ms = now_ms
                inbox.answer_if_able(node)
                upkeep.tidy(node)
        if now_ms - self._flushed_ms >= _CHORES_MS:
            self._flushed_ms = now_ms
            self._switchboard.flush()


def explain(node: Node, line: Line) -> Refusal:
    """Why a link ended before its time."""
    if line.failure:
        return failures.explain(line.failure, node.home)
    if contact := line.link.contact:
        name = station.name_of(node, station.peer_id_of(contact))
        return Refusal(f"contact.{line.link.ending}", peer=name)
    if line.link.ending is Ending.SILENT:
        return Refusal("contact.mute", peer=_whereabouts(line))
    return Refusal(f"contact.{line.link.ending}", peer=_whereabouts(line))


def _whereabouts(line: Line) -> Target | str:
    """A caller's port is new each time."""
    return line.target or line.address.host


def _shortfalls(contact: Contact) -> list[Refusal]:
    """What a finished exchange left undone."""
    counts = {
        "no_room_here": contact.taker.no_room,
        "no_room_there": contact.giver.no_room,
        "refused_here": contact.taker.refused,
        "refused_there": contact.giver.refused,
    }
    return [Refusal(f"contact.{name}", count=count) for name, count in counts.items() if count]


def _unreachable(target: Target, error: OSError) -> Refusal:
    detail = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
    return Refusal("contact.unreachable", peer=target, detail=detail or "timed out")
