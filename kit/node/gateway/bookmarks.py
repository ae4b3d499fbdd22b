"""How far this card has read the backbone's texts.

The servers know only what they have sent. A restored card holds less, and so does one whose power
went while a text was on its way. Either would air a warning whose lift is waiting.
"""

import sqlite3
from contextlib import suppress

import msgspec

from kit.node import database
from kit.node.home import Node

_NAME = "backbone_bookmark"


class _Place(msgspec.Struct, frozen=True):
    stream: str  # when it was made, since one that is made anew counts from 1 again
    through: int


class Bookmark:
    def __init__(self, gateway: Node, stream: str, last: int) -> None:
        """`last` is the stream's. Servers that lost power may have less than they sent."""
        self._gateway, self._stream = gateway, stream
        self._saved = saved = gateway.recall(_NAME, _Place)
        is_valid = saved and saved.stream == stream and saved.through <= last
        self._highest = saved.through if saved and is_valid else 0
        self._owed = set[int]()

    @property
    def through(self) -> int:
        return min(self._owed) - 1 if self._owed else self._highest

    def note(self, number: int, *, is_taken: bool) -> None:
        self._highest = max(self._highest, number)
        self._owed = self._owed - {number} if is_taken else self._owed | {number}

    def save(self) -> None:
        """It waits for nobody. If it fails, some texts are only read twice."""
        if (place := _Place(self._stream, self.through)) != self._saved:
            with suppress(sqlite3.Error), database.impatient(self._gateway.db, 0):
                self._gateway.remember(_NAME, place)
                self._saved = place
