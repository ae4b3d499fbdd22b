"""The licence texts in the wheels, and an index of them."""

import re
import zipfile
from collections.abc import Iterable
from pathlib import PurePosixPath

from images.bundle.wheels import Wheel

_NOTICE = re.compile(r"licen[cs]e|copying|copyright|notice|legal|authors", re.IGNORECASE)
_CODE = {".py", ".pyi", ".pyc", ".so", ".toml", ".html", ".css", ".js"}
# Longer than this, the License field is the whole text and not its name.
_LONGEST_NAME = 80

_HEADING = """\
ライセンス一覧 / Licences

Tasuki は MIT ライセンスです。同梱の wheel は、配布元のものを改変せずに収めています。
Tasuki is under the MIT licence. Every other wheel is as its makers published it.

日本語の音声 / The Japanese voice
    HTS Voice "Mei", by the MMDAgent Project Team
    Copyright (c) 2009-2013 Nagoya Institute of Technology, Department of Computer Science
    CC BY 3.0, https://creativecommons.org/licenses/by/3.0/
    pyopenjtalk-plus に含まれるまま、改変していません。 / Unchanged, as pyopenjtalk-plus packs it.
"""
_NO_FILE = (
    "この wheel にライセンス文書はありません。上はメタデータの記載です。",
    "This wheel holds no licence file. The above is what its metadata says.",
)


def gather(wheels: Iterable[Wheel]) -> dict[str, bytes]:
    """Files by their path in the licences' folder."""
    files: dict[str, bytes] = {}
    projects: dict[str, Wheel] = {}
    for wheel in wheels:
        projects[wheel.name] = wheel
        files |= {f"{wheel.name}/{name}": text for name, text in _notices(wheel).items()}
    entries = [
        _entry(wheel, sorted(path for path in files if path.startswith(f"{name}/")))
        for name, wheel in sorted(projects.items())
    ]
    return files | {"INDEX.txt": "\n".join([_HEADING, *entries]).encode()}


def _notices(wheel: Wheel) -> dict[str, bytes]:
    """From the whole wheel: those of a voice, a dictionary or a C library lie beside it."""
    with zipfile.ZipFile(wheel.path) as archive:
        return {
            re.sub(r"^[^/]+\.dist-info/(licenses/)?", "", member.filename): archive.read(member)
            for member in archive.infolist()
            if not member.is_dir() and _is_notice(PurePosixPath(member.filename))
        }


def _is_notice(path: PurePosixPath) -> bool:
    # Not the first part, which is the project's name.
    return path.suffix not in _CODE and any(map(_NOTICE.search, path.parts[1:] or path.parts))


def _entry(wheel: Wheel, paths: list[str]) -> str:
    lines = paths or [*_provenance(wheel), *_NO_FILE]
    heading = f"{wheel.name} {wheel.version}: {_declared(wheel)}\n"
    return heading + "".join(f"    {line}\n" for line in lines)


def _declared(wheel: Wheel) -> str:
    metadata = wheel.metadata
    field = metadata.get("License-Expression") or metadata.get("License", "")
    if 0 < len(field) <= _LONGEST_NAME and "\n" not in field and field != "UNKNOWN":
        return field
    classifiers = metadata.get_all("Classifier", [])
    names = [each.rpartition(" :: ")[2] for each in classifiers if each.startswith("License ::")]
    return ", ".join(names) or "名称の記載なし / not named"


def _provenance(wheel: Wheel) -> list[str]:
    fields = ("License", "Author", "Author-email", "Home-page", "Project-URL")
    return [f"{key}: {value}" for key in fields for value in wheel.metadata.get_all(key, [])]
