"""A folder as a carrier: a USB stick, or whatever rsync, Syncthing or NNCP keeps in step.

    FOLDER/tasuki-v1/K/KEY-SUM.bundle

Each file is one bundle. KEY is the bundle's key, and K its first digit, because a FAT directory
holds only some 13,000 such names. SUM is from the file's own bytes, since copies of a bundle
differ in age and hops: one name never has two contents, so any two folders can be copied together.
"""

import errno
import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from dtn import durable
from dtn.bundle import MAX_BYTES, Bundle, decode, encode

VERSION = 1
# A file manager that keeps both copies of a folder adds to its name.
_VERSIONED = re.compile(r"tasuki-v([0-9]+)(?:[^0-9].*)?", re.IGNORECASE)
_SUFFIX = ".bundle"
# People copy a whole stick into a folder of another. Deeper, a large disk would take too long.
_SEARCH_DEPTH = 3
_HOPELESS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS)


@dataclass
class Listing:
    files: list[Path] = field(default_factory=list)
    newer: list[Path] = field(default_factory=list)  # parts in a later release's layout
    unreadable: dict[Path, OSError] = field(default_factory=dict)


class Folder:
    def __init__(self, path: Path) -> None:
        # People pick the inner folder as readily as the stick.
        path = path.resolve() if path.name in ("", "..") else path
        self.path = path.parent if path.name.lower() == f"tasuki-v{VERSION}" else path

    def make(self) -> None:
        durable.make_directory(self.path)

    def listing(self) -> Listing:
        """Every bundle file. Contents count, not names: file managers rename as they copy."""
        found = Listing()
        _search(_children(self.path), found, _SEARCH_DEPTH)
        return found

    def write(self, bundle: Bundle) -> None:
        data = encode(bundle)
        name = f"{bundle.key}-{hashlib.sha256(data).hexdigest()[:16]}{_SUFFIX}"

        def put(part: str) -> None:
            directory = self.path / part / bundle.key[0]
            durable.make_directory(directory)
            durable.write(directory / name, data)

        try:
            put(f"tasuki-v{VERSION}")
        except OSError as error:
            if error.errno in _HOPELESS:
                raise
            # A disk repair can leave a file where a directory was.
            put(f"tasuki-v{VERSION}-spare")


def find(root: Path) -> Path | None:
    """The folder under `root` that is a carrier, or an empty `tasuki` that is meant to be one."""
    level = [root]
    for depth in range(_SEARCH_DEPTH + 1):
        below: list[Path] = []
        for directory in level:
            with suppress(OSError):  # somebody else's folder
                below += filter(Path.is_dir, _children(directory))
        for path in below:
            with suppress(OSError):
                if _VERSIONED.fullmatch(path.name):
                    return path.parent
                if not depth and path.name.lower() == "tasuki" and not _children(path):
                    return path
        level = below
    return None


def read(path: Path) -> Bundle:
    with path.open("rb") as file:
        # Asking for the limit outright would allocate it for every small file.
        return decode(file.read(min(path.stat().st_size, MAX_BYTES + 1)))


def claimed_key(path: Path) -> str:
    """The bundle that a file's name says it holds."""
    return path.name.partition("-")[0].lower()


def _children(directory: Path) -> list[Path]:
    # Hidden files are unfinished writes, the bin, or a Mac's `._` litter.
    return sorted(
        path for path in directory.iterdir() if not (path.name.startswith(".") or path.is_symlink())
    )


def _search(paths: list[Path], found: Listing, depth: int) -> None:
    for path in filter(Path.is_dir, paths):
        if match := _VERSIONED.fullmatch(path.name):
            if int(match[1]) > VERSION:
                found.newer.append(path)
            else:
                _collect(path, found)
        elif depth:
            with suppress(OSError):  # somebody else's folder
                _search(_children(path), found, depth - 1)


def _collect(directory: Path, found: Listing) -> None:
    try:
        for path in _children(directory):
            if path.is_dir():
                _collect(path, found)
            elif path.is_file() and path.suffix.lower() == _SUFFIX:
                found.files.append(path)
    except OSError as error:
        found.unreadable[directory] = error
