"""Whether this node is connected, for `status` and `doctor` in other processes.

It is written only when it changes, and counts only while its writer holds a lock.
"""

import sqlite3
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import msgspec

from kit.node import clock, files, log
from kit.node.backbone import tickets
from kit.node.home import Node
from kit.words import Phrase, Refusal, Tell, phrase

_LOCK = "backbone.lock"
_STANDING = "backbone_standing"


@dataclass(frozen=True)
class State:
    connected: bool
    since: datetime | None  # unknown while the node is not running
    line: Phrase  # to which server, or why not


class _Stored(msgspec.Struct):
    connected: bool
    since_ms: int
    line: dict[str, Any]


def state(node: Node) -> State | None:
    """None if this node has joined no backbone."""
    if tickets.held(node) is None:
        return None
    if not is_kept(node):
        return State(False, None, phrase("backbone.not_running"))
    if (it := node.recall(_STANDING, _Stored)) is None:
        return State(False, None, phrase("backbone.connecting"))
    return State(it.connected, clock.to_datetime(it.since_ms), Phrase.from_json(it.line))


def is_kept(node: Node) -> bool:
    with suppress(OSError), (node.home / _LOCK).open("rb") as file:
        return not files.try_lock(file.fileno(), is_shared=True)
    return False


class Recorder(ExitStack):
    """The writer's side. A full disk stops none of it."""

    def __init__(self, node: Node, tell: Tell) -> None:
        super().__init__()
        self._node, self._tell = node, tell
        self._has_lock = False
        self._latest: _Stored | None = None
        self._saved: _Stored | None = None

    @property
    def cause(self) -> str:
        """The key of what was last noted."""
        return str(self._latest.line["key"]) if self._latest else ""

    def note(self, line: Phrase, *, connected: bool) -> None:
        was = self._latest
        # While it is down, which server was the last to fail is no news.
        if was is None or was.line["key"] != line.key:
            is_same = was and was.connected == connected
            since_ms = was.since_ms if was and is_same else self._node.read_clock().unix_ms
            self._latest = _Stored(connected, since_ms, line.to_json())
            self._tell(line)
        self.save()

    def begin(self) -> None:
        """What an earlier run left must not be taken for this one's."""
        self._latest = self._saved = None
        with suppress(sqlite3.Error, Refusal):
            self._node.remember(_STANDING, None)
        self.save()

    def save(self) -> None:
        with suppress(OSError, sqlite3.Error, Refusal):
            if (latest := self._latest) and latest != self._saved:
                with self._node.transaction():
                    self._node.remember(_STANDING, latest)
                    if self._saved is None or self._saved.connected != latest.connected:
                        log.write(self._node, Phrase.from_json(latest.line))
                self._saved = latest
            if not self._has_lock:
                with ExitStack() as trying:
                    file = trying.enter_context((self._node.home / _LOCK).open("ab"))
                    if files.try_lock(file.fileno()):
                        self.push(trying.pop_all())
                        self._has_lock = True
