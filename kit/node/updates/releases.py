"""HOME/releases: the releases that came as updates, and which of them this home runs.

    VERSION/        an unpacked wheel
    current.json    the newest that has started well
    trial.json, failure, tasuki.toml.before, scratch/     see trials.py

Every later release reads these files, and so must the program that was first installed.
"""

import fcntl
import os
import shutil
from functools import cache
from pathlib import Path

import msgspec

import kit
from dtn import durable

FOLDER = "releases"
VERSION = 1
_CURRENT = "current.json"
# Left for warnings and check-ins, even during a rehearsal.
_SPARE_BYTES = 16 * 2**20
# Where the running code is: a release's folder, or wherever Tasuki was installed.
CODE = Path(kit.__file__).parent.parent


class _Current(msgspec.Struct):
    version: int
    release: str


def folder(home: Path, release: str = "") -> Path:
    return home.resolve() / FOLDER / release


def scratch(home: Path) -> Path:
    return folder(home, "scratch")


@cache
def running_version() -> str:
    from importlib import metadata  # slow to import

    return metadata.version("tasuki")


def is_newer(one: str, other: str) -> bool:
    from packaging.version import Version

    return Version(one) > Version(other)


def current(home: Path) -> str | None:
    """None too if its folder has gone."""
    try:
        release = msgspec.json.decode(folder(home, _CURRENT).read_bytes(), type=_Current).release
    except (OSError, ValueError):
        return None
    return release if release[:1].isdigit() and folder(home, release).is_dir() else None


def version_in_use(home: Path) -> str:
    """What a command started now would be, though this process may be older."""
    release, own = current(home), running_version()
    return release if release and is_newer(release, own) else own


def make_current(home: Path, release: str) -> None:
    """The one before it stays, since an open desk may be running from it."""
    spared = (release, current(home))
    durable.write(folder(home, _CURRENT), msgspec.json.encode(_Current(VERSION, release)))
    for old in folder(home).glob("[0-9]*"):
        if old.name not in spared:
            discard(old)


def abandon_current(home: Path) -> None:
    durable.remove([folder(home, _CURRENT)])


def has_room(home: Path, size: int = 0) -> bool:
    return shutil.disk_usage(home).free >= size + _SPARE_BYTES


def discard(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)


def lock(home: Path, *, wait: bool = False) -> int | None:
    """A descriptor that holds the right to change the folder. None if another process has it."""
    durable.make_directory(folder(home), mode=0o700)
    # The folder itself, since a full disk may have no room for one more file.
    descriptor = os.open(folder(home), os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        os.close(descriptor)
        return None
    return descriptor
