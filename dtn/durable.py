"""Files that are whole or absent, whenever the power or the stick is pulled."""

import errno
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO


def write(path: Path, data: bytes, mode: int = 0o666) -> None:
    with writing(path, mode) as file:
        file.write(data)


@contextmanager
def writing(path: Path, mode: int = 0o666) -> Iterator[IO[bytes]]:
    """What the block writes comes to `path` in one step, and never has wider rights than `mode`."""
    # Hidden, so that readers pass over what a power cut leaves behind.
    partial = path.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        with os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
    _sync_directory(path.parent)


def move(source: Path, path: Path) -> None:
    source.replace(path)
    _sync_directory(path.parent)


def remove(paths: Iterable[Path]) -> None:
    """As many as can be. One that stays is met again."""
    directories = set()
    for path in paths:
        with suppress(OSError):
            path.unlink()
            directories.add(path.parent)
    for directory in directories:
        _sync_directory(directory)


def make_directory(path: Path, mode: int = 0o777) -> None:
    if not path.is_dir():
        make_directory(path.parent)
        path.mkdir(mode, exist_ok=True)
        _sync_directory(path.parent)


def _sync_directory(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some FUSE and network file systems cannot sync a directory.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)
