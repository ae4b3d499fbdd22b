"""An encrypted copy of a home, taken while it runs, and a home made from one."""

import gzip
import io
import re
import secrets
import shutil
import sqlite3
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import IO

from dtn import durable
from kit.node import clock, files, log, settings
from kit.node.clock import Clock
from kit.node.exchange import duties
from kit.node.gateway import homes, towns
from kit.node.home import DATABASE, SNAPSHOTS, TOWNS, Node, key_files, open_home
from kit.node.membership import founding, succession
from kit.node.rolls import erasing
from kit.trust import backup_files
from kit.words import Refusal, phrase

Progress = Callable[[int, int | None], None]

_LAST = "backed_up"
_CONTENTS = (*(str(it) for it in key_files(Path())), settings.FILE, DATABASE)
_NAME = re.compile(rf"({TOWNS}/{homes.FOLDER.pattern}/)?({'|'.join(map(re.escape, _CONTENTS))})")
_PIECE_BYTES = 1024 * 1024


def back_up(
    node: Node, out: Path, passphrase: str, progress: Progress = lambda done, total: None
) -> None:
    """An earlier backup at `out` stands until this one is whole."""
    if not _is_backup(out):
        files.refuse_if_own(out)
    unix_ms = node.read_clock().unix_ms
    with towns.Towns(node) as served, ExitStack() as held:
        # Or a backup that lacks a town would replace the last that has it.
        for trouble in served.troubles.values():
            raise trouble
        every = [node, *(it for it in served if it is not node)]
        databases = {it.home: held.enter_context(_snapshot(it, unix_ms)) for it in every}
        _write(out, passphrase, node.home, databases, progress)
    # A full card is a reason to make a backup, and must not make one look failed.
    with suppress(sqlite3.OperationalError), node.transaction():
        node.remember(_LAST, unix_ms)
        log.write(node, phrase("backup.logged", file=out))


def last_made(node: Node) -> datetime | None:
    """In a restored home, that of the backup which it came from."""
    unix_ms = node.recall(_LAST, int)
    return None if unix_ms is None else clock.to_datetime(unix_ms)


def check(home: Path, backup: Path) -> None:
    """All that can be refused before anyone is asked for the passphrase."""
    with files.naming(home):
        founding.require_room(home, backup, if_taken="backup.home_taken")
    with files.naming(backup), backup.open("rb") as source:
        backup_files.read_header(source)


def restore(
    home: Path,
    backup: Path,
    passphrase: str,
    progress: Progress = lambda done, total: None,
    *,
    read_clock: Clock = clock.system_clock,
) -> Node:
    """Make a new or empty folder that node again. An HQ begins a new epoch."""
    check(home, backup)
    with backup.open("rb") as source:
        with files.naming(backup):
            pieces = backup_files.opened(source, backup_files.read_header(source), passphrase)
        with (
            _without_trace(home),
            founding.drafted(home, backup) as draft,
            tempfile.TemporaryFile(dir=draft) as packed,
        ):
            size = backup.stat().st_size
            while (piece := _next_of(pieces, backup)) is not None:
                packed.write(piece)
                progress(source.tell(), size)
            packed.seek(0)
            _unpack(packed, draft, backup)
            for each in (draft, *towns.further_homes(draft)):
                _revive(each, backup, read_clock)
    return open_home(home, read_clock=read_clock)


def _write(
    out: Path, passphrase: str, top: Path, databases: dict[Path, IO[bytes]], progress: Progress
) -> None:
    version = backup_files.MANY_HOMES if len(databases) > 1 else backup_files.ONE_HOME
    with (
        files.naming(out),
        durable.writing(out, mode=0o600) as file,
        backup_files.sealing(file, passphrase, version) as sealed,
        gzip.GzipFile("", "wb", compresslevel=1, fileobj=sealed, mtime=0) as packed,
        tarfile.open(fileobj=packed, mode="w|", bufsize=_PIECE_BYTES) as archive,
    ):
        for home, database in databases.items():
            within = home.relative_to(top)
            for name in _CONTENTS[:-1]:
                try:
                    _add(archive, str(within / name), io.BytesIO((home / name).read_bytes()))
                except FileNotFoundError:
                    if name != settings.FILE:  # which is optional
                        raise
            _add(archive, str(within / DATABASE), database, progress)


def _is_backup(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file() and not files.is_database(path):
            with path.open("rb") as file:
                return file.read(len(backup_files.MAGIC)) == backup_files.MAGIC
    return False


@contextmanager
def _snapshot(node: Node, unix_ms: int) -> Iterator[IO[bytes]]:
    """The database at one instant. It has no name on the disk but while it is being made."""
    path = node.home / SNAPSHOTS.replace("*", secrets.token_hex(8))
    with files.naming(node.home):
        durable.remove(node.home.glob(SNAPSHOTS))  # what a power cut left
        path.touch(mode=0o600)
        file = path.open("rb")
    with file:
        try:
            with closing(sqlite3.connect(path, isolation_level=None)) as copy:
                copy.execute("PRAGMA synchronous = OFF")
                node.db.conn.backup(copy)
                # Or a rotten card would replace the last good backup.
                if copy.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]:
                    raise Refusal("home.database_damaged").about(node.home)
                copy.execute("REPLACE INTO state VALUES (?, ?)", [_LAST, b"%d" % unix_ms])
                copy.execute("PRAGMA journal_mode = DELETE")
        finally:
            durable.remove(node.home.glob(f"{path.name}*"))
        yield file


def _add(
    archive: tarfile.TarFile, name: str, source: IO[bytes], progress: Progress | None = None
) -> None:
    member = tarfile.TarInfo(name)
    member.size, member.mode = source.seek(0, io.SEEK_END), 0o600
    source.seek(0)
    archive.addfile(member, _Watched(source, member.size, progress))


class _Watched:
    def __init__(self, source: IO[bytes], size: int, progress: Progress | None) -> None:
        self._source, self._size, self._progress = source, size, progress

    def read(self, count: int = -1, /) -> bytes:
        if self._progress:
            self._progress(self._source.tell(), self._size)
        return self._source.read(count)


def _next_of(pieces: Iterator[bytes], backup: Path) -> bytes | None:
    with files.naming(backup):
        return next(pieces, None)


@contextmanager
def _without_trace(home: Path) -> Iterator[None]:
    """If the block fails, the folders that were made for it go again."""
    new = [it for it in (home, *home.parents) if not it.exists()]
    try:
        yield
    except BaseException as error:
        with suppress(OSError):
            for folder in new:
                folder.rmdir()
        if isinstance(error, OSError):
            raise files.explain(error).about(home) from error
        raise


def _unpack(packed: IO[bytes], draft: Path, backup: Path) -> None:
    """Only the files that a home has, so no name in the archive can lead elsewhere."""
    try:
        with tarfile.open(fileobj=packed, mode="r:gz") as archive:
            for member in archive:
                source = archive.extractfile(member) if member.isfile() else None
                if source and _NAME.fullmatch(member.name):
                    for folder in reversed(Path(member.name).parents):
                        durable.make_directory(draft / folder, mode=0o700)
                    with durable.writing(draft / member.name, mode=0o600) as file:
                        shutil.copyfileobj(source, file, _PIECE_BYTES)
    except (tarfile.TarError, gzip.BadGzipFile, EOFError) as error:
        raise Refusal("backup.damaged").about(backup) from error


def _revive(draft: Path, backup: Path, read_clock: Clock) -> None:
    """Before it is in place, so that no power cut can leave an HQ in its lost self's epoch."""
    try:
        node = open_home(draft, read_clock=read_clock)
    except Refusal as refusal:
        cause = refusal.cause
        said = Refusal.of(cause) if cause.key == "file.newer" else Refusal("backup.damaged")
        raise said.about(backup) from refusal
    with node, founding.finishing(node):
        if homes.outermost(draft) == draft:
            log.write(node, phrase("backup.restored_from", file=backup))
        if node.is_hq:
            succession.take_over(node)
            erasing.note_restored(node)
        duties.answer(node)
