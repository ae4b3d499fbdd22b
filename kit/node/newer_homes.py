"""A later release's home is refused before anything is opened that could write in it."""

import sqlite3
import threading
from contextlib import closing, suppress
from pathlib import Path

from sqlite_utils import Database

from kit.node import database, settings
from kit.words import Refusal

# A process's connections share one index of the WAL, which is read-only if the first one's was.
# So it looks once, before it has any other.
_looking = threading.Lock()
_passed: set[Path] = set()


def refuse(home: Path, records: Path) -> None:
    """Once for each process: a slip in the settings must not stop a node that is running."""
    with _looking:
        if (resolved := records.resolve()) not in _passed:
            _refuse_settings(home)
            _refuse_unfinished(records)
            _passed.add(resolved)


def _refuse_settings(home: Path) -> None:
    try:
        settings.load(home)
    except Refusal as refusal:  # any other fault is for those who use them to name
        if refusal.cause.key == "file.newer":
            raise


def _refuse_unfinished(records: Path) -> None:
    """A power cut leaves a WAL, which closing an ordinary connection would merge and delete."""
    wal, index = (Path(f"{records}-{it}") for it in ("wal", "shm"))
    # With any other trouble, opening it in the ordinary way will say what is wrong.
    with suppress(sqlite3.Error, OSError):
        if wal.exists():
            uri = f"{records.resolve().as_uri()}?mode=ro&readonly_shm={int(index.exists())}"
            with closing(sqlite3.connect(uri, uri=True)) as connection:
                database.refuse_newer(Database(connection, execute_plugins=False), records)
