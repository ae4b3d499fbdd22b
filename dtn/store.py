"""The bundles that a node holds.

The store is a table in its owner's database, so that keeping a bundle and acting on it are one
transaction. The owner begins and commits.
"""

import sqlite3
from dataclasses import dataclass

from dtn import forwarding
from dtn.bundle import Bundle, decode, encode
from dtn.uptime import Uptime

SCHEMA_1 = """
CREATE TABLE bundles (
    key TEXT PRIMARY KEY,
    source TEXT NOT NULL,
    destination TEXT NOT NULL,
    subject TEXT NOT NULL,
    priority INTEGER NOT NULL,
    retired INTEGER NOT NULL DEFAULT 0,
    boot TEXT NOT NULL,
    uptime_ms INTEGER NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX bundles_by_subject ON bundles (subject);
CREATE INDEX bundles_by_destination ON bundles (destination);
"""


@dataclass(frozen=True)
class Label:
    """What the owner knows of a payload that the store cannot read."""

    subject: str  # bundles that say the same thing share one
    priority: int  # the lowest leaves first


@dataclass(frozen=True)
class Entry:
    key: str
    source: str
    subject: str
    retired: bool


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute = connection.execute

    def __contains__(self, key: str) -> bool:
        return bool(self._execute("SELECT 1 FROM bundles WHERE key = ?", [key]).fetchall())

    def about(self, subject: str) -> list[str]:
        """The keys of the bundles that say this."""
        rows = self._execute("SELECT key FROM bundles WHERE subject = ?", [subject])
        return [key for (key,) in rows]

    def put(self, bundle: Bundle, label: Label, now: Uptime) -> None:
        self._execute(
            "INSERT OR IGNORE INTO bundles"
            " (key, source, destination, subject, priority, boot, uptime_ms, data)"
            " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            [
                bundle.key,
                bundle.primary.source,
                bundle.primary.destination,
                label.subject,
                label.priority,
                now.boot,
                now.ms,
                encode(bundle),
            ],
        )

    def get(self, key: str) -> Bundle:
        return self._read(key)[0]

    def outgoing(self, key: str, now: Uptime) -> Bundle:
        bundle, arrived = self._read(key)
        return forwarding.forward(bundle, now.since(arrived))

    def retire(self, subject: str) -> None:
        """Stop offering these bundles. They are still known, so they are not taken again."""
        self._execute("UPDATE bundles SET retired = 1 WHERE subject = ? AND NOT retired", [subject])

    def offer(self, label: Label) -> None:
        """Offer this subject's bundles, at this priority."""
        self._execute(
            "UPDATE bundles SET retired = 0, priority = ? WHERE subject = ?",
            [label.priority, label.subject],
        )

    def offered(self) -> list[str]:
        """The keys to hand on, most urgent first."""
        rows = self._execute(
            "SELECT key FROM bundles WHERE NOT retired ORDER BY priority, length(data), rowid"
        )
        return [key for (key,) in rows]

    def addressed_to(self, destination: str) -> list[Entry]:
        rows = self._execute(
            "SELECT key, source, subject, retired FROM bundles"
            " WHERE destination = ? ORDER BY rowid",
            [destination],
        )
        return [
            Entry(key, source, subject, bool(retired)) for key, source, subject, retired in rows
        ]

    def _read(self, key: str) -> tuple[Bundle, Uptime]:
        [(data, boot, uptime_ms)] = self._execute(
            "SELECT data, boot, uptime_ms FROM bundles WHERE key = ?", [key]
        )
        return decode(data), Uptime(boot, uptime_ms)
