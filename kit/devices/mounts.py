"""Which USB sticks and cards are mounted, and which folders are on another machine."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

_TABLE = Path("/proc/self/mountinfo")
# Where desktops, udev rules and people put them.
_PLACES = ("/media", "/run/media", "/mnt")
# What sticks are sold with. These count anywhere, but for the machine's own boot partition.
_PORTABLE = ("vfat", "msdos", "exfat", "ntfs", "ntfs3", "fuseblk")
_OWN = ("/boot", "/efi")
# Looking into one of these could hang for as long as its server is away.
_REMOTE = re.compile(r"nfs.*|cifs|smb.*|9p|autofs|ceph|davfs|fuse\.(sshfs|rclone|gvfs.*)")


@dataclass(frozen=True)
class Mount:
    id: str  # new each time that something is mounted
    path: Path


def removable() -> set[Mount]:
    try:
        return set(_parsed(_TABLE.read_bytes()))
    except OSError:
        return set()


def is_remote(folder: Path) -> bool:
    try:
        kinds = {mount.path: kind for mount, kind in _rows(_TABLE.read_bytes())}
    except OSError:
        return False
    real = folder.resolve()
    kind = next((kinds[it] for it in (real, *real.parents) if it in kinds), "")
    return bool(_REMOTE.fullmatch(kind))


def parse(table: bytes) -> set[Mount]:
    found = {}
    for mount, kind in _rows(table):
        path = mount.path
        is_portable = kind in _PORTABLE and not any(map(path.is_relative_to, _OWN))
        if (is_portable or any(map(path.is_relative_to, _PLACES))) and not _REMOTE.fullmatch(kind):
            found[path] = mount
    return set(found.values())


def _rows(table: bytes) -> Iterator[tuple[Mount, str]]:
    """Each with its kind of file system. See proc_pid_mountinfo(5)."""
    for line in table.splitlines():
        fields = line.split(b" ")
        name = re.sub(rb"\\([0-7]{3})", lambda octal: bytes([int(octal[1], 8)]), fields[4])
        mount = Mount(os.fsdecode(b" ".join(fields[:3])), Path(os.fsdecode(name)))
        yield mount, os.fsdecode(fields[fields.index(b"-", 6) + 1])


# It is asked several times a second, and changes when someone brings a stick.
_parsed = lru_cache(maxsize=1)(parse)
