"""A wheel: whether it is Tasuki's and can run on this machine, and unpacking it."""

import email
import io
import platform
import re
import stat
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from email.message import Message
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.version import Version

from dtn import durable
from kit.node.updates import releases
from kit.words import Refusal

# Over ten times what Tasuki has.
_MOST_UNPACKED_BYTES, _MOST_FILES = 64 * 2**20, 10_000
_LONGEST_VERSION = 64
_ENTRY_POINT = "kit/cli/main.py"
# Within a folder, and with no step that is empty or begins with a dot, as `..` does.
_SAFE_PATH = re.compile(r"[\w+!-][\w.+!-]{0,99}(/[\w+-][\w.+ -]{0,99}){1,20}")
_COMPILED = re.compile(r".*\.(so(\.[0-9.]+)?|pyd|dylib|dll|pyc)")


@dataclass(frozen=True)
class Wheel:
    version: str
    files: dict[str, bytes]


def read(data: bytes) -> Wheel:
    """Refuses one that this machine should not, or could not, run."""
    with _reading(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [it for it in archive.infolist() if not it.is_dir()]
        about = _record(archive, "METADATA")
        if about.get("Name", "").lower() != "tasuki" or _ENTRY_POINT not in archive.namelist():
            raise Refusal("update.not_tasuki")
        _require_pure(_record(archive, "WHEEL"), members)
        _require_safe(members)
        _require_met(about)
        if len(version := str(Version(about.get("Version", "")))) > _LONGEST_VERSION:
            raise ValueError(version)
        return Wheel(version, {it.filename: archive.read(it) for it in members})


def unpack(wheel: Wheel, home: Path) -> Path:
    """Into its folder among the home's releases, which is whole or absent whenever power is cut."""
    partial, folder = releases.scratch(home) / "release", releases.folder(home, wheel.version)
    releases.discard(partial)
    for name, data in wheel.files.items():
        durable.make_directory((partial / name).parent)
        durable.write(partial / name, data)
    releases.note_digests(partial, wheel.files)
    releases.discard(folder)
    durable.move(partial, folder)
    return folder


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    # RuntimeError is for a member that has a password, or an unknown compression.
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, OSError, RuntimeError) as error:
        raise Refusal("update.bad_wheel", detail=error) from error


def _record(archive: zipfile.ZipFile, name: str) -> Message:
    found = [it for it in archive.infolist() if re.fullmatch(rf"[^/]+-info/{name}", it.filename)]
    if len(found) != 1 or found[0].file_size > _MOST_UNPACKED_BYTES:
        raise Refusal("update.not_tasuki")
    return email.message_from_string(archive.read(found[0]).decode())


def _require_pure(about: Message, members: list[zipfile.ZipInfo]) -> None:
    is_tagged = "py3-none-any" in about.get_all("Tag", [])
    if not is_tagged or any(_COMPILED.fullmatch(it.filename) for it in members):
        raise Refusal("update.not_pure")


def _require_safe(members: list[zipfile.ZipInfo]) -> None:
    if len(members) > _MOST_FILES:
        raise Refusal("update.many_files", limit=_MOST_FILES)
    if sum(it.file_size for it in members) > _MOST_UNPACKED_BYTES:
        raise Refusal("file.too_large", megabytes=_MOST_UNPACKED_BYTES // 2**20)
    taken = {str(folder) for it in members for folder in Path(it.filename).parents}
    for member in members:
        name = member.filename
        # A release comes first on the path, where it could hide a part of Python itself.
        is_odd = stat.S_ISLNK(member.external_attr >> 16) or (
            name.partition("/")[0] in sys.stdlib_module_names
        )
        if is_odd or name in taken or not _SAFE_PATH.fullmatch(name):
            raise Refusal("update.unsafe_path", path=name)
        taken.add(name)


def _require_met(about: Message) -> None:
    python = SpecifierSet(about.get("Requires-Python", ""))
    if not python.contains(platform.python_version().rstrip("+"), prereleases=True):
        raise Refusal("update.lacks", needs=f"Python {python}")
    needs = map(Requirement, about.get_all("Requires-Dist", []))
    if lacking := [str(it) for it in needs if not _is_met(it)]:
        raise Refusal("update.lacks", needs=", ".join(lacking))


def _is_met(need: Requirement) -> bool:
    if need.marker and not need.marker.evaluate({"extra": ""}):
        return True
    try:
        return need.specifier.contains(metadata.version(need.name), prereleases=True)
    except metadata.PackageNotFoundError:
        return False
