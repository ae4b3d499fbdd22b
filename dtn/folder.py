"""A folder as a carrier: a USB stick, or whatever rsync, Syncthing or NNCP keeps in step.

    FOLDER/tasuki-v1/K/KEY-SUM.bundle

Each file is one bundle. KEY is the bundle's key, and K its first digit, because a FAT directory
holds only some 13,000 such names. SUM is from the file's own bytes, since copies of a bundle
differ in age and hops: one name never has two contents, so any two folders can be copied together.
"""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

from dtn import durable
from dtn.bundle import MAX_BYTES, Bundle, decode, encode

VERSION = 1
_VERSIONED = re.compile(r"tasuki-v([0-9]+)", re.IGNORECASE)
_SUFFIX = ".bundle"


class Folder:
    def __init__(self, path: Path) -> None:
        # People pick the inner folder as readily as the stick.
        path = path.resolve() if path.name in ("", "..") else path
        self.path = path.parent if _VERSIONED.fullmatch(path.name) else path
        self._bundles = self.path / f"tasuki-v{VERSION}"

    def make(self) -> None:
        durable.make_directory(self.path)

    def newer_parts(self) -> list[Path]:
        """What a later release wrote here in a layout that this one cannot read."""
        return [path for version, path in self._parts() if version > VERSION]

    def files(self) -> Iterator[Path]:
        """Every bundle file. Contents count, not names: file managers rename as they copy."""
        for version, part in self._parts():
            if version == VERSION:
                yield from _bundle_files(part)

    def write(self, bundle: Bundle) -> None:
        data = encode(bundle)
        directory = self._bundles / bundle.key[0]
        durable.make_directory(directory)
        name = f"{bundle.key}-{hashlib.sha256(data).hexdigest()[:16]}{_SUFFIX}"
        durable.write(directory / name, data)

    def _parts(self) -> Iterator[tuple[int, Path]]:
        for path in sorted(self.path.iterdir()):
            if (match := _VERSIONED.fullmatch(path.name)) and path.is_dir():
                yield int(match[1]), path


def read(path: Path) -> Bundle:
    with path.open("rb") as file:
        # Asking for the limit outright would allocate it for every small file.
        return decode(file.read(min(path.stat().st_size, MAX_BYTES + 1)))


def claimed_key(path: Path) -> str:
    """The bundle that a file's name says it holds."""
    return path.name.partition("-")[0].lower()


def _bundle_files(directory: Path) -> Iterator[Path]:
    for path in sorted(directory.iterdir()):
        # Hidden files are unfinished writes, or a Mac's `._` litter.
        if path.name.startswith(".") or path.is_symlink():
            continue
        if path.is_dir():
            yield from _bundle_files(path)
        elif path.is_file() and path.suffix.lower() == _SUFFIX:
            yield path
