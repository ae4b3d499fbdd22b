"""A folder of join files, each under a name that people can read and FAT can hold."""

import itertools
import re
import unicodedata
from pathlib import Path

from dtn import durable
from kit.node import files
from kit.node.membership import founding

# File systems take 255 bytes at the least. The rest is for a number and the ending.
_MAX_STEM_BYTES = 200
_FORBIDDEN = '<>:"/\\|?*'
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\..*)?", re.IGNORECASE)


class JoinFolder:
    def __init__(self, path: Path) -> None:
        self._path = path
        with files.naming(path):
            durable.make_directory(path, mode=0o700)
            there = sorted(path.iterdir())
            self.found = [it for it in there if founding.is_join_file(it) and it.is_file()]
        self._taken = {_folded(it.name) for it in there}

    def write(self, name: str, data: bytes) -> Path:
        """Never over another file."""
        stem = _stem(name)
        for ending in itertools.chain([""], map("-{}".format, itertools.count(2))):
            path = self._path / f"{stem}{ending}.join"
            with files.naming(path):
                if _folded(path.name) not in self._taken and not path.exists():
                    self._taken.add(_folded(path.name))
                    durable.write(path, data, mode=0o600)
                    break
        return path


def _stem(name: str) -> str:
    safe = "".join(
        "_" if it in _FORBIDDEN or unicodedata.category(it)[0] in "CZ" else it
        for it in unicodedata.normalize("NFC", name)
    )
    # A dot in front would hide it, and a dash make it an option.
    stem = safe.encode()[:_MAX_STEM_BYTES].decode(errors="ignore").lstrip(".-").rstrip(".")
    return f"_{stem}" if not stem or _DEVICE.fullmatch(stem) else stem


def _folded(name: str) -> str:
    """Blind to what FAT, a Mac or a tired reader cannot tell apart."""
    return unicodedata.normalize("NFKC", name).upper().casefold()
