"""The latest summary of each other town of this prefecture, kept in the home's `state`."""

from datetime import timedelta

import msgspec

from kit.alerts import areas
from kit.node import clock
from kit.node.clock import Reading
from kit.node.counts.summaries import Summary
from kit.node.home import Node

_PREFIX = "counts1:"  # the digit is the version of `Kept`
_ROWS = f"FROM state WHERE name GLOB '{_PREFIX}*'"
# A change at a prefecture, and a first word from any town, are written at once.
_CHANGE_WAITS = timedelta(minutes=2)
_REPEAT_WAITS = timedelta(minutes=5)
_REPEAT_WAITS_AT_PREFECTURE = timedelta(minutes=1)


class Kept(msgspec.Struct, frozen=True):
    id: str
    name: str
    area: str
    summary: Summary
    taken: Reading
    waited_ms: int  # on the backbone, before it was taken

    def age(self, now: Reading) -> timedelta:
        """By uptime, so that setting this clock makes nothing fresh."""
        return timedelta(milliseconds=self.waited_ms + clock.elapsed_ms(self.taken, now))


def prefecture_of(node: Node) -> str:
    return areas.prefecture_of(node.roster.town.area)


def is_prefecture(node: Node) -> bool:
    return areas.is_prefecture(node.roster.town.area)


def has_any(node: Node) -> bool:
    return bool(node.db.execute(f"SELECT 1 {_ROWS} LIMIT 1").fetchall())


def has(node: Node, hq_id: str) -> bool:
    return bool(node.db.execute(f"SELECT 1 {_ROWS} AND name = ?", [_PREFIX + hq_id]).fetchall())


def list_kept(node: Node) -> list[Kept]:
    rows = node.db.execute(f"SELECT value {_ROWS}").fetchall()
    return [msgspec.json.decode(value, type=Kept) for (value,) in rows]


class Tray:
    """Summaries on their way to the card, many to one write.

    A power cut that empties it leaves older figures, shown with their true age, until the backbone
    has been read again.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._waiting: dict[str, Kept] = {}
        self._due_ms = 0  # by uptime

    def put(self, new: Kept) -> None:
        """Unless it is another prefecture's, or no newer than what is here."""
        node = self._node
        if not areas.covers(prefecture_of(node), new.area):
            return
        old = self._waiting.get(new.id) or node.recall(_PREFIX + new.id, Kept)
        if old and new.summary.order <= old.summary.order:
            return
        due_ms = new.taken.uptime.ms + self._wait(old, new) // timedelta(milliseconds=1)
        self._due_ms = min(self._due_ms, due_ms) if self._waiting else due_ms
        self._waiting[new.id] = new

    def write_if_due(self) -> None:
        if self._node.read_clock().uptime.ms >= self._due_ms:
            self.write()

    def write(self) -> None:
        if self._waiting:
            with self._node.transaction():
                for it in self._waiting.values():
                    self._node.remember(_PREFIX + it.id, it)
            self._waiting.clear()

    def _wait(self, old: Kept | None, new: Kept) -> timedelta:
        if old is None:
            return timedelta()
        is_repeat = old.summary.figures == new.summary.figures
        if is_prefecture(self._node):
            return _REPEAT_WAITS_AT_PREFECTURE if is_repeat else timedelta()
        return _REPEAT_WAITS if is_repeat else _CHANGE_WAITS
