"""A tar file with checksums, whose bytes depend only on the names and contents of its files."""

import gzip
import hashlib
import io
import os
import re
import tarfile
from collections.abc import Mapping
from pathlib import Path

from images.bundle.installer import MANIFEST
from images.bundle.tools import BuildError

Files = Mapping[str, Path | bytes]

CHECKSUMS = "SHA256SUMS"
# 2020-02-02, as in our wheel: FAT can hold it, and it is in the past for most wrong clocks.
_MODIFIED = 1580601600
# Nearly all of it is wheels, which are compressed already.
_COMPRESSION = 1
_NOT_ON_FAT = re.compile(r'[\x00-\x1f"*:<>?\\|]|[. ](/|$)|^/')


def write(out: Path, top: str, files: Files) -> None:
    _check_names(files)
    files = {**files, CHECKSUMS: _checksums(files)}
    partial = out.with_name(f".{out.name}.{os.getpid()}")
    try:
        with (
            partial.open("wb") as raw,
            gzip.GzipFile("", "wb", _COMPRESSION, raw, mtime=0) as packed,
            tarfile.open(fileobj=packed, mode="w") as tar,
        ):
            for name in sorted(files):
                content = _read(files[name])
                member = tarfile.TarInfo(f"{top}/{name}")
                member.size, member.mtime = len(content), _MODIFIED
                member.mode = 0o755 if name.endswith(".sh") else 0o644
                tar.addfile(member, io.BytesIO(content))
        partial.replace(out)
    finally:
        partial.unlink(missing_ok=True)


def _check_names(files: Files) -> None:
    seen: set[str] = set()
    for name in files:
        if _NOT_ON_FAT.search(name) or name.casefold() in seen:
            raise BuildError(f"A FAT stick cannot hold {name!r}. Rename it.")
        seen.add(name.casefold())


def _checksums(files: Files) -> bytes:
    # The manifest comes last, which is how install.sh knows a list that was cut short.
    names = sorted(files, key=lambda name: (name == MANIFEST, name))
    lines = (f"{hashlib.sha256(_read(files[name])).hexdigest()}  {name}\n" for name in names)
    return "".join(lines).encode()


def _read(source: Path | bytes) -> bytes:
    return source if isinstance(source, bytes) else source.read_bytes()
