"""The bundles that a node holds.

The store is in its owner's database, so that keeping a bundle and acting on it are one
transaction. The owner begins and commits. A bundle is in one of three states:

    offered   handed to whoever lacks it
    retired   not handed on, though its bytes are still here
    cleared   only its key is left, so that it is not taken again
"""

import hashlib
import json
import sqlite3
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dtn import forwarding
from dtn.bundle import Bundle, BundleError, decode, encode
from dtn.uptime import Uptime

# Peers compare what they offer lane by lane, and may differ on a priority within one.
LANE_WIDTH = 10
# A larger bundle crosses a link in pieces, so that an urgent one never waits long behind it.
PIECE_BYTES = 64 * 1024

_MAX_INTEGER = 2**63 - 1
_ITEM = f"priority, size / {PIECE_BYTES}, -created, -serial, key, size"
# Keys are hex digits, which all sort before a tilde.
_IN_RANGE = "lane = ?1 AND key >= ?2 AND key < ?2 || '~'"


@dataclass(frozen=True)
class Label:
    """What the owner knows of a payload that the store cannot read."""

    subject: str  # bundles that say the same thing share one
    priority: int  # the lowest leaves first


@dataclass(frozen=True)
class Entry:
    key: str
    source: str
    destination: str
    subject: str
    retired: bool  # or cleared


class Item(NamedTuple):
    """A bundle on offer. They sort as they should leave: urgent, then small, then new."""

    priority: int
    pieces: int
    minus_created: int
    minus_serial: int
    key: str
    size: int


class Range(NamedTuple):
    """What is on offer in one lane, among the keys with one beginning."""

    priority: int  # of its most urgent bundle
    lane: int
    prefix: str
    bundles: int
    fingerprint: bytes


class Store:
    def __init__(
        self, connection: sqlite3.Connection, on_rot: Callable[[Entry], None] = lambda entry: None
    ) -> None:
        """A bundle that has rotted on the disk is forgotten, so that a good copy is taken."""
        self._execute, self._on_rot = connection.execute, on_rot

    def __contains__(self, key: str) -> bool:
        return bool(self._execute("SELECT 1 FROM bundles WHERE key = ?", [key]).fetchall())

    def known(self, keys: list[str]) -> set[str]:
        query = "SELECT bundles.key FROM json_each(?) JOIN bundles ON bundles.key = value"
        return {key for (key,) in self._execute(query, [json.dumps(keys)])}

    def entry(self, key: str) -> Entry | None:
        return next(self._entries("key = ?", key), None)

    def addressed_to(self, destination: str, since: int = 0) -> list[Entry]:
        return list(self._entries("destination = ? AND serial > ?", destination, since))

    def entries_since(self, serial: int) -> Iterator[Entry]:
        """One at a time, since it may be the whole store."""
        return self._entries("serial > ?", serial)

    def entries_about(self, subject: str) -> list[Entry]:
        return list(self._entries("subject = ?", subject))

    def about(self, subject: str) -> list[str]:
        """The keys of the bundles that say this, and whose bytes are here."""
        query = "SELECT key FROM bundles WHERE subject = ? AND content IS NOT NULL"
        return [key for (key,) in self._execute(query, [subject])]

    def get(self, key: str) -> Bundle | None:
        """None if its bytes are not here, or have rotted."""
        query = "SELECT data FROM bundles JOIN contents ON id = content WHERE key = ?"
        rows = self._execute(query, [key]).fetchall()
        return self._sound(key, rows[0][0]) if rows else None

    def outgoing(self, key: str, now: Uptime) -> Bundle | None:
        """The bundle as it leaves. None if it is no longer offered, or has rotted on the disk."""
        rows = self._execute(
            "SELECT data, boot, uptime_ms FROM bundles JOIN contents ON id = content"
            " WHERE key = ? AND lane IS NOT NULL",
            [key],
        )
        for data, boot, uptime_ms in rows.fetchall():
            if bundle := self._sound(key, data):
                return forwarding.forward(bundle, now.since(Uptime(boot, uptime_ms)))
        return None

    def put(self, bundle: Bundle, label: Label, now: Uptime) -> None:
        """Keep and offer a bundle that is not known yet."""
        data, primary = encode(bundle), bundle.primary
        content = self._execute("INSERT INTO contents VALUES (NULL, ?)", [data]).lastrowid
        self._execute(
            "INSERT INTO bundles VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [
                bundle.key,
                primary.source,
                primary.destination,
                label.subject,
                label.priority,
                label.priority // LANE_WIDTH,
                min(primary.created, _MAX_INTEGER),
                len(data),
                now.boot,
                now.ms,
                content,
            ],
        )

    def offer(self, label: Label) -> None:
        """Offer this subject's bundles, at this priority. A cleared one may be taken again."""
        self._execute("DELETE FROM bundles WHERE subject = ? AND content IS NULL", [label.subject])
        # A new serial tells the links that are up.
        self._execute(
            "REPLACE INTO bundles SELECT NULL, key, source, destination, subject, ?2, ?3, created,"
            " size, boot, uptime_ms, content FROM bundles"
            " WHERE subject = ?1 AND (lane IS NULL OR priority != ?2)",
            [label.subject, label.priority, label.priority // LANE_WIDTH],
        )

    def retire(self, *subjects: str) -> None:
        self._execute(
            "UPDATE bundles SET lane = NULL"
            " WHERE subject IN (SELECT value FROM json_each(?)) AND +lane IS NOT NULL",
            [json.dumps(subjects)],
        )

    def clear(self, key: str) -> None:
        query = "UPDATE bundles SET lane = NULL, content = NULL WHERE key = ?"
        self._drop_content(key, query)

    def forget(self, key: str) -> None:
        """As though it had never come."""
        self._drop_content(key, "DELETE FROM bundles WHERE key = ?")

    def forget_cleared(self, destination: str, sparing: int) -> None:
        """All but the newest, where taking one again would do no harm."""
        self._execute(
            "DELETE FROM bundles WHERE serial IN (SELECT serial FROM bundles WHERE destination = ?"
            " AND content IS NULL ORDER BY serial DESC LIMIT -1 OFFSET ?)",
            [destination, sparing],
        )

    def offered(self) -> list[Item]:
        return sorted(self._items("lane IS NOT NULL"))

    def offered_in(self, lane: int, prefix: str = "") -> list[Item]:
        return self._items(_IN_RANGE, lane, prefix)

    def offered_since(self, serial: int, most: int) -> list[Item]:
        return self._items("serial > ? AND +lane IS NOT NULL ORDER BY serial LIMIT ?", serial, most)

    def offered_about(self, subject: str) -> list[Item]:
        return self._items("subject = ? AND +lane IS NOT NULL", subject)

    def retired(self) -> list[Item]:
        """The largest first."""
        return self._items("lane IS NULL AND content IS NOT NULL ORDER BY size DESC")

    def last_serial(self) -> int:
        """It rises whenever something is newly offered."""
        rows = self._execute("SELECT seq FROM sqlite_sequence WHERE name = 'bundles'").fetchall()
        return int(rows[0][0]) if rows else 0

    def lanes(self) -> list[int]:
        lanes = [-1]
        while True:  # DISTINCT would read the whole index
            [(lane,)] = self._execute("SELECT min(lane) FROM bundles WHERE lane > ?", lanes[-1:])
            if lane is None:
                return lanes[1:]
            lanes.append(lane)

    def range(self, lane: int, prefix: str) -> Range:
        [(priority, count, keys)] = self._execute(
            "SELECT min(priority), count(*), group_concat(key, '')"
            f" FROM bundles INDEXED BY bundles_on_offer WHERE {_IN_RANGE}",  # so, in key order
            [lane, prefix],
        )
        fingerprint = hashlib.sha256((keys or "").encode()).digest()[:16]
        return Range(priority or 0, lane, prefix, count, fingerprint)

    def _sound(self, key: str, data: bytes) -> Bundle | None:
        try:
            return decode(data)
        except BundleError:
            if entry := self.entry(key):
                self._on_rot(entry)
            self.forget(key)
            return None

    def _entries(self, condition: str, *values: object) -> Iterator[Entry]:
        rows = self._execute(
            "SELECT key, source, destination, subject, lane FROM bundles"
            f" WHERE {condition} ORDER BY serial",
            values,
        )
        return (Entry(key, by, to, subject, lane is None) for key, by, to, subject, lane in rows)

    def _items(self, condition: str, *values: object) -> list[Item]:
        rows = self._execute(f"SELECT {_ITEM} FROM bundles WHERE {condition}", values)
        return list(map(Item._make, rows))

    def _drop_content(self, key: str, then: str) -> None:
        # The row goes first: cut off between the two, no key points at bytes that are gone.
        contents = self._execute("SELECT content FROM bundles WHERE key = ?", [key]).fetchall()
        self._execute(then, [key])
        for content in contents:
            self._execute("DELETE FROM contents WHERE id = ?", content)
