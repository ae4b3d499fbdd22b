"""A home's one SQLite database: how it is opened, and how a connection behaves."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from sqlite_utils import Database

from kit.node import schema
from kit.words import Refusal

# Another process on this home holds the lock for one batch at most.
_LOCK_WAIT_SECONDS = 60

# At the most. It holds a whole town's people, which each keystroke of a search reads.
CACHE_KILOBYTES = 40 * 1024
# Or the log stays as large as the largest write. What it keeps is room on a full disk.
_KEPT_LOG_BYTES = 16 * 2**20

_CAUSES = {
    sqlite3.SQLITE_BUSY: "home.database_busy",
    sqlite3.SQLITE_CANTOPEN: "file.forbidden",
    sqlite3.SQLITE_CORRUPT: "home.database_damaged",
    sqlite3.SQLITE_FULL: "file.disk_full",
    sqlite3.SQLITE_IOERR_SHMSIZE: "file.disk_full",  # even reading needs room for the log's index
    sqlite3.SQLITE_NOTADB: "home.database_damaged",
    sqlite3.SQLITE_READONLY: "file.read_only",
}

ONLY_ADDED = "migrations_only_added"


def connect(path: Path) -> Database:
    """Open an existing file, and bring it up to date. A newer release's is left untouched."""
    uri = _uri(path.resolve())
    connection = sqlite3.connect(uri, uri=True, timeout=_LOCK_WAIT_SECONDS, isolation_level=None)
    try:
        db = Database(connection, execute_plugins=False)
        refuse_newer(db, path)
        db.enable_wal()
        db.execute("PRAGMA synchronous = FULL")
        db.execute("PRAGMA secure_delete = ON")
        # Or pages of the roll go to /var/tmp as they are erased, where nothing overwrites them.
        db.execute("PRAGMA temp_store = MEMORY")
        db.execute(f"PRAGMA journal_size_limit = {_KEPT_LOG_BYTES}")
        db.execute(f"PRAGMA cache_size = -{CACHE_KILOBYTES}")
        if schema.MIGRATIONS.pending(db):
            with transaction(db):
                schema.MIGRATIONS.apply(db)
    except BaseException:
        connection.close()
        raise
    return db


@contextmanager
def transaction(db: Database) -> Iterator[None]:
    """All or nothing. Inside another, it undoes only its own part."""
    if db.conn.in_transaction:
        db.conn.execute("SAVEPOINT part")
        try:
            yield
        except BaseException:
            if db.conn.in_transaction:
                db.conn.execute("ROLLBACK TO part")
            else:  # the disk has undone the whole, and each later write would be kept by itself
                db.conn.execute("PRAGMA query_only = ON")
            raise
        finally:
            if db.conn.in_transaction:
                db.conn.execute("RELEASE part")
        return
    # Locking at the start makes a second writer wait, where locking later would make it fail.
    db.conn.execute("BEGIN IMMEDIATE")
    try:
        with db.conn:
            yield
            if not db.conn.in_transaction:  # someone forgave the part that failed
                raise _undone()
    except BaseException as error:
        if _pragma(db, "query_only"):
            db.conn.execute("PRAGMA query_only = OFF")
            if _code(error) == sqlite3.SQLITE_READONLY:
                raise _undone() from error
        raise


def impatient(db: Database, seconds: float) -> AbstractContextManager[None]:
    """For work that holds up other work, and can be tried again."""
    return _setting(db, "busy_timeout", int(seconds * 1000))


def rewrite(db: Database, in_memory_bytes: int) -> None:
    """The copy that this makes goes to a temporary file only if it is larger than that."""
    used = (_pragma(db, "page_count") - _pragma(db, "freelist_count")) * _pragma(db, "page_size")
    with _setting(db, "temp_store", "FILE" if used > in_memory_bytes else "MEMORY"):
        db.execute("VACUUM")


def is_busy(error: Exception) -> bool:
    return isinstance(error, sqlite3.Error) and _code(error) == sqlite3.SQLITE_BUSY


def explain(error: sqlite3.Error) -> Refusal:
    cause = _CAUSES.get(_extended_code(error)) or _CAUSES.get(_code(error))
    return Refusal(cause) if cause else Refusal("home.database_failed", detail=error)


def is_disk_trouble(error: sqlite3.Error) -> bool:
    """A full disk can show as either, depending on which write met it."""
    return _code(error) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)


def refuse_newer(db: Database, path: Path) -> None:
    version = len(schema.MIGRATIONS.applied(db))
    later = set(range(schema.VERSION + 1, version + 1))
    if later and not later <= only_added(db):
        raise Refusal("file.newer", version=version).about(path)


def only_added(db: Database) -> set[int]:
    """The migrations that an update has proved to leave all that an earlier release uses as it was.

    So the installed program can open a backup, which has no releases, and apply the update again.
    """
    with suppress(sqlite3.OperationalError):  # a later release may have no such table
        for (numbers,) in db.execute("SELECT value FROM state WHERE name = ?", [ONLY_ADDED]):
            return set(json.loads(numbers))
    return set()


def _uri(path: Path) -> str:
    """A worn card turns read-only, and SQLite will not read it if it cannot begin a log there."""
    with suppress(OSError):  # opening it will say
        if os.statvfs(path).f_flag & os.ST_RDONLY and not Path(f"{path}-wal").exists():
            return f"{path.as_uri()}?immutable=1"
    return f"{path.as_uri()}?mode=rw"


def _pragma(db: Database, name: str) -> int:
    [(value,)] = db.conn.execute(f"PRAGMA {name}")
    return int(value)


@contextmanager
def _setting(db: Database, name: str, value: int | str) -> Iterator[None]:
    before = _pragma(db, name)
    db.conn.execute(f"PRAGMA {name} = {value}")
    try:
        yield
    finally:
        db.conn.execute(f"PRAGMA {name} = {before}")


def _undone() -> sqlite3.OperationalError:
    error = sqlite3.OperationalError("the transaction was rolled back")
    error.sqlite_errorcode, error.sqlite_errorname = sqlite3.SQLITE_IOERR, "SQLITE_IOERR"
    return error


def _extended_code(error: BaseException) -> int:
    return getattr(error, "sqlite_errorcode", 0)


def _code(error: BaseException) -> int:
    return _extended_code(error) & 0xFF
