"""Whether each feed is alive. It is kept in the home, so every process can say so."""

import fcntl
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime

import msgspec

from kit.node import clock, files
from kit.node.clock import Reading
from kit.node.home import Node
from kit.node.settings import Feed
from kit.words import Phrase, phrase


class _Record(msgspec.Struct, frozen=True):
    quiet_minutes: float
    since: Reading  # when it was last heard, or else when it was started
    heard_ms: int | None = None
    is_open: bool = True


@dataclass(frozen=True)
class Health:
    source: str
    last_heard: datetime | None
    quiet: bool
    open: bool

    @property
    def trouble(self) -> Phrase | None:
        key = "feed.is_closed" if not self.open else "feed.is_quiet" if self.quiet else None
        return phrase(key, source=self.source) if key else None


@contextmanager
def following(node: Node, feeds: list[Feed]) -> Iterator[None]:
    """Feeds count as open only inside this block. The lock goes with a process that is killed."""
    old = _records(node)
    records = {
        feed.source: _Record(
            feed.quiet_minutes,
            node.read_clock(),
            old[feed.source].heard_ms if feed.source in old else None,
        )
        for feed in feeds
    }
    with suppress(sqlite3.OperationalError):  # a node must start on a full disk
        node.remember("feeds", records)
    with _home_folder(node) as folder:
        fcntl.flock(folder, fcntl.LOCK_SH)
        yield


def note_heard(node: Node, feed: Feed) -> None:
    reading = node.read_clock()
    _change(node, feed, since=reading, heard_ms=reading.unix_ms)


def note_open(node: Node, feed: Feed, is_open: bool) -> None:
    _change(node, feed, is_open=is_open)


def read(node: Node) -> list[Health]:
    def health(source: str, record: _Record) -> Health:
        silent_ms = clock.elapsed_ms(record.since, node.read_clock())
        heard = None if record.heard_ms is None else clock.to_datetime(record.heard_ms)
        is_quiet = 0 < record.quiet_minutes * 60_000 <= silent_ms
        return Health(source, heard, is_quiet, record.is_open and _is_followed(node))

    return [health(source, record) for source, record in _records(node).items()]


@contextmanager
def _home_folder(node: Node) -> Iterator[int]:
    folder = os.open(node.home, os.O_RDONLY)
    try:
        yield folder
    finally:
        os.close(folder)


def _is_followed(node: Node) -> bool:
    with _home_folder(node) as folder:
        return not files.try_lock(folder)


def _records(node: Node) -> dict[str, _Record]:
    return node.recall("feeds", dict[str, _Record]) or {}


def _change(node: Node, feed: Feed, **changes: object) -> None:
    with node.transaction():
        records = _records(node)
        record = records.get(feed.source) or _Record(feed.quiet_minutes, node.read_clock())
        node.remember("feeds", records | {feed.source: msgspec.structs.replace(record, **changes)})
