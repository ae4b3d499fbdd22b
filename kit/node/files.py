"""Users' files, and what to tell them when the disk says no."""

import errno
import fcntl
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dtn import durable
from kit.devices import mounts
from kit.words import Refusal

_DATABASE_NAME = re.compile(r"tasuki\.db(-wal|-shm)?")
_NODE_FILE_NAME = re.compile(r"tasuki\.(toml|db.*)")
_NODE_FILE = re.compile(rb'\ASQLite format 3|\A-----BEGIN |\Atasuki-backup\n|"tasuki-join"')
_STICK_PLACES = ("/media", "/run/media")
# With no stick in, its folder is missing, and the place where it would be is not ours to write.
_NO_SUCH_PLACE = (errno.ENOENT, errno.EACCES, errno.EROFS)
_CAUSES = {
    errno.ENOENT: "file.missing",
    errno.EACCES: "file.forbidden",
    errno.EPERM: "file.forbidden",
    errno.EROFS: "file.read_only",
    errno.ENOSPC: "file.disk_full",
    errno.EDQUOT: "file.disk_full",
    errno.EISDIR: "file.is_folder",
    errno.ENOTDIR: "file.not_folder",
    errno.EEXIST: "file.not_folder",
}


def is_database(path: Path) -> bool:
    """By name alone. Closing one would drop this process's locks on it, and lose later writes."""
    return bool(_DATABASE_NAME.fullmatch(Path(os.path.realpath(path)).name))


def read(path: Path, limit: int) -> bytes:
    if is_database(path):
        raise Refusal("home.database_as_file")
    with path.open("rb") as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise Refusal("file.too_large", megabytes=limit // 2**20)
    return data


def save(path: Path, data: bytes, *, is_private: bool = False) -> None:
    """Write what a user asked for, unless a slip of `--out` would replace part of a node."""
    refuse_if_own(path)
    with naming(path):
        durable.write(path, data, mode=0o600 if is_private else 0o666)


def refuse_if_own(path: Path) -> None:
    with naming(path):
        if path.is_file():
            if is_database(path):
                raise Refusal("file.own")
            with path.open("rb") as file:
                if _NODE_FILE_NAME.fullmatch(path.name) or _NODE_FILE.search(file.read(64)):
                    raise Refusal("file.own")


def explain(error: OSError) -> Refusal:
    if error.errno in _NO_SUCH_PLACE and _lacks_its_stick(error.filename):
        return Refusal("file.no_stick")
    if key := _CAUSES.get(error.errno or 0):
        return Refusal(key)
    return Refusal("file.system_error", detail=error.strerror or error)


def _lacks_its_stick(name: object) -> bool:
    if not isinstance(name, str | Path):
        return False
    path = Path(name)
    return any(map(path.is_relative_to, _STICK_PLACES)) and not any(
        path.is_relative_to(it.path) for it in mounts.removable()
    )


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Whatever goes wrong inside becomes a refusal that names this file."""
    try:
        yield
    except OSError as error:
        raise explain(error).about(path) from error
    except Refusal as refusal:
        raise refusal.about(path) from refusal


def typed_path(text: str) -> Path:
    return Path(os.path.expanduser(text))  # noqa: PTH111  pathlib raises for ~map.png


def try_lock(descriptor: int, *, is_shared: bool = False) -> bool:
    """False if another holds it. The lock goes when it is closed, or its process is killed."""
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    """Waits for any other process that is changing it. The lock goes with one that is killed."""
    with naming(folder):
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
