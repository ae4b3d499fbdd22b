"""HOME/releases: the releases that came as updates, and which of them this home runs.

    VERSION/        an unpacked wheel, and the digest of each of its files
    current.json    the newest that has started well
    trial.json, failure, tasuki.toml.before, scratch/     see trials.py

Every later release reads these files, and so must the program that was first installed.
"""

import fcntl
import grp
import hashlib
import os
import pwd
import shutil
import stat
from functools import cache
from pathlib import Path

import msgspec

import kit
from dtn import durable
from kit.devices import mounts
from kit.node import files

FOLDER = "releases"
VERSION = 1
_CURRENT, _DIGESTS = "current.json", "digests.json"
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


def has_releases(home: Path) -> bool:
    return os.access(folder(home, _CURRENT), os.F_OK)


def is_safe(home: Path) -> bool:
    """Whether code in it may be run: only this user and root can have put it there."""
    inmost = folder(home).resolve()
    # Whoever last held a stick chose its files' owners too.
    if any(inmost.is_relative_to(it.path) for it in mounts.removable()):
        return False
    try:
        found = [it.stat() for it in (inmost, *inmost.parents) if it != inmost or it.exists()]
    except OSError:
        return False
    # In a sticky folder such as /tmp, others can add to what is there, and cannot replace it.
    own, above = found[:2], [it for it in found[2:] if not it.st_mode & stat.S_ISVTX]
    return (
        inmost == folder(home)
        and all(it.st_uid in (0, os.geteuid()) for it in found)
        and not any(map(_is_shared, (*own, *above)))
    )


def current(home: Path) -> str | None:
    """None too if its folder has gone, or is not safe to run."""
    try:
        release = msgspec.json.decode(folder(home, _CURRENT).read_bytes(), type=_Current).release
    except (OSError, ValueError):
        return None
    is_there = is_version(release) and folder(home, release).is_dir()
    return release if is_there and is_safe(home) else None


def is_version(name: str) -> bool:
    """And so it names a folder among the releases, and none elsewhere."""
    return name[:1].isdigit() and os.sep not in name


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


def note_digests(code: Path, files: dict[str, bytes]) -> None:
    digests = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    durable.write(code / _DIGESTS, msgspec.json.encode(digests))


def is_whole(code: Path) -> bool:
    try:
        digests = msgspec.json.decode((code / _DIGESTS).read_bytes(), type=dict[str, str])
        return all(
            hashlib.sha256((code / name).read_bytes()).hexdigest() == digest
            for name, digest in digests.items()
        )
    except (OSError, ValueError):
        return False


def has_room(home: Path, size: int = 0) -> bool:
    return shutil.disk_usage(home).free >= size + _SPARE_BYTES


def discard(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)


def lock(home: Path, *, wait: bool = False) -> int | None:
    """A descriptor that holds the right to change the folder. None if another process has it."""
    durable.make_directory(folder(home), mode=0o700)
    # The folder itself, since a full disk may have no room for one more file.
    descriptor = os.open(folder(home), os.O_RDONLY)
    if wait:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    elif not files.try_lock(descriptor):
        os.close(descriptor)
        return None
    return descriptor


def _is_shared(found: os.stat_result) -> bool:
    if not found.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        return False
    try:  # many systems give each user a group of their own, and let it write
        user, group = pwd.getpwuid(found.st_uid), grp.getgrgid(found.st_gid)
    except KeyError:
        return True
    return bool(found.st_mode & stat.S_IWOTH or group.gr_mem or group.gr_name != user.pw_name)
