"""Taking back a new release's migration, and keeping all that was written since.

That is possible only if it added tables or indexes and changed none, so no other is let through.
Nothing is put back from a copy, and so no check-in or receipt can be lost by it.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

import msgspec

from kit.node import database
from kit.node.home import DATABASE, Node

_LOCK_WAIT_SECONDS = 60
# Tables whose rows never change or go, but by erasing, and the column that names each.
_RECORDS = {"events": "id", "roster": "key", "messages": "distribution_id"}


class Shape(msgspec.Struct, frozen=True):
    migrations: tuple[str, ...]
    objects: dict[str, tuple[str, str]]  # by name, the type and the SQL


def connect(home: Path) -> "closing[sqlite3.Connection]":
    """Whichever release wrote it, and with no migration."""
    uri = f"{(home / DATABASE).resolve().as_uri()}?mode=rw"
    return closing(sqlite3.connect(uri, uri=True, timeout=_LOCK_WAIT_SECONDS, isolation_level=None))


def shape(home: Path) -> Shape:
    with connect(home) as db:
        return _shape(db)


def altered(before: Shape, after: Shape) -> list[str]:
    """What the earlier release, still open at a desk, could no longer use as it was."""
    changed = [name for name, it in before.objects.items() if after.objects.get(name) != it]
    added = (it for it in after.objects.items() if it[0] not in before.objects)
    return changed + [name for name, (kind, _) in added if kind == "trigger"]


def records(home: Path) -> set[tuple[str, object]]:
    with connect(home) as db:
        queries = (f"SELECT '{table}', {name} FROM {table}" for table, name in _RECORDS.items())
        return set(db.execute(" UNION ALL ".join(queries)))


def take_back(home: Path, before: Shape) -> None:
    """In one transaction. It writes nothing if there was no migration."""
    with connect(home) as db:
        if _shape(db) == before:
            return
        db.executescript("PRAGMA synchronous = FULL; PRAGMA secure_delete = ON; BEGIN IMMEDIATE")
        with db:
            now = _shape(db)
            for name, (kind, _) in now.objects.items():
                if name not in before.objects:
                    quoted = name.replace('"', '""')
                    db.execute(f'DROP {kind} IF EXISTS "{quoted}"')
            later = [(it,) for it in now.migrations if it not in before.migrations]
            db.executemany("DELETE FROM _sqlite_migrations WHERE name = ?", later)


def vouch(node: Node, before: Shape) -> None:
    """Let earlier releases open the database as it now is."""
    if added := range(len(before.migrations) + 1, len(_shape(node.db.conn).migrations) + 1):
        node.remember(database.ONLY_ADDED, sorted({*database.only_added(node.db), *added}))


def _shape(db: sqlite3.Connection) -> Shape:
    rows = db.execute("SELECT name, type, sql FROM sqlite_master WHERE name NOT GLOB 'sqlite_*'")
    objects = {name: (kind, sql) for name, kind, sql in rows}
    names = db.execute("SELECT name FROM _sqlite_migrations ORDER BY name")
    return Shape(tuple(name for (name,) in names), objects)
