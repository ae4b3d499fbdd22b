"""Telling the log, the terminal and the desk how each link goes."""

import os
import sqlite3
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace

from dtn.contact import Contact
from dtn.session import Ending
from dtn.switchboard import Line, Target
from kit.node import failures, log, timekeeping
from kit.node.exchange import activity, station
from kit.node.exchange.activity import Board, Visit
from kit.node.home import Node
from kit.words import Phrase, Refusal, Tell, phrase

_SHOW_MS = 250
# A report passing on a link that was done is over before anyone could read of it.
_BLINK_MS = 700
_MOST_COMPLAINTS = 200
# A link that ends like this is tried again, so the trouble is shown until a little after that.
_LASTING = (Ending.TURNED_AWAY, Ending.FAILED_HERE, Ending.FAILED_THERE, Ending.STALLED)
_LASTING_MS = 15_000


@dataclass
class _Watch:
    visit: Visit
    settled_ms: int | None = None
    shown_ms: int = 0
    logged: tuple[int, int] = (0, 0)


class Watcher(station.Station):
    """A station that follows each of its lines."""

    def __init__(
        self, node: Node, board: Board, tell: Tell, named: Collection[Target], instance: str = ""
    ) -> None:
        super().__init__(node, instance)
        self._board, self._tell, self._named = board, tell, named
        self._watches: dict[Line, _Watch] = {}
        self._complaints: dict[object, Phrase] = {}
        self._troubles: dict[str, tuple[Visit, int]] = {}  # by node: and when it is past

    def observe(self, line: Line) -> None:
        contact, is_closed = line.link.contact, line.closed.is_set()
        if contact and not is_closed:
            station.turn_away_if_revoked(self.node, contact)
        if contact and contact.peer and not line.is_spare:
            watch = self._watches.get(line) or self._meet(line, contact)
            if self._is_replaced(line, contact):
                self._board.note(line, None)
            else:
                self._follow(line, contact, watch)
        elif line in self._watches:
            self._board.note(line, None)
        elif is_closed and not line.is_spare and self._is_worth_telling(line):
            cause = explain(self.node, line).phrase
            self._complain(_whereabouts(line), cause)
        if is_closed:
            watch_ended = self._watches.pop(line, None)
            if contact and line.link.ending in _LASTING:
                self._board.note(line, None)
                self._hold_trouble(line, contact, watch_ended)

    def forget_troubles(self, now_ms: float) -> None:
        """Those that are past by then."""
        for peer_id, (visit, until_ms) in list(self._troubles.items()):
            if now_ms >= until_ms:
                self._board.note(peer_id, replace(visit, present=False))
                del self._troubles[peer_id]

    def miss(self, target: Target, error: OSError) -> None:
        if target in self._named:
            self._complain(target, unreachable(target, error).phrase)

    def _meet(self, line: Line, contact: Contact) -> _Watch:
        assert contact.peer is not None
        if contact.peer.unix_ms is not None:
            with suppress(sqlite3.OperationalError):
                timekeeping.hear_peer(self.node, contact.peer.unix_ms)
        self._complaints.pop(_whereabouts(line), None)
        self._watches[line] = _Watch(Visit("", "link", "exchanging", self.node.now().wall))
        return self._watches[line]

    def _is_replaced(self, line: Line, contact: Contact) -> bool:
        """Two nodes that dial at once drop one link, and a changed address leaves one dead."""
        twins = [it for it in self._watches if it.instance == line.instance and not it.link.ending]
        if not line.link.ending:
            return line is not twins[-1]
        is_unused = not (contact.was_settled or contact.taker.taken or contact.giver.given)
        return bool(twins) or (is_unused and line.link.ending is Ending.CLOSED)

    def _hold_trouble(self, line: Line, contact: Contact, watch: _Watch | None) -> None:
        peer_id = station.peer_id_of(contact)
        visit = replace(
            watch.visit if watch else Visit("", "link", "cut", self.node.now().wall),
            name=station.name_of(self.node, peer_id),
            phase="cut",
            present=True,
            trouble=explain(self.node, line).phrase,
        )
        self._troubles[peer_id] = (visit, self.uptime().ms + _LASTING_MS)
        self._board.note(peer_id, visit)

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
        if not is_change and now_ms - watch.shown_ms < _SHOW_MS:
            return
        peer_id = station.peer_id_of(contact)
        peer, trouble = self.node.roster.members.get(peer_id), before.trouble
        if phase == "cut":
            trouble = explain(self.node, line).phrase
        elif contact.is_settled:  # a fresh survey has not yet counted what was left
            trouble = next((it.phrase for it in shortfalls(contact)), None)
            if self._troubles.pop(peer_id, None):
                self._board.note(peer_id, None)
        watch.shown_ms, watch.visit = (
            now_ms,
            replace(
                before,
                name=peer.name if peer else peer_id,
                role=peer.role if peer else None,
                phase=phase,
                since=self.node.now().wall if phase != before.phase else before.since,
                present=not line.closed.is_set(),
                taken=contact.taker.taken,
                given=contact.giver.given,
                trouble=trouble,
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


def shortfalls(contact: Contact) -> list[Refusal]:
    """What a finished exchange left undone."""
    counts = {
        "no_room_here": contact.taker.no_room,
        "no_room_there": contact.giver.no_room,
        "refused_here": contact.taker.refused,
        "refused_there": contact.giver.refused,
    }
    return [Refusal(f"contact.{name}", count=count) for name, count in counts.items() if count]


def unreachable(target: Target, error: OSError) -> Refusal:
    detail = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
    return Refusal("contact.unreachable", peer=target, detail=detail or "timed out")
