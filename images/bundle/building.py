"""What goes into an archive."""

import json
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from images.bundle import archive, installer, licences
from images.bundle.targets import GLIBC, PYTHONS, Target
from images.bundle.tools import ROOT, run_module
from images.bundle.wheels import Wheel, closure, fetch_through, read_pins

DIST = ROOT / "dist"
CACHE = DIST / "cache"
# The installer runs pip from its wheel, since the machine may have none.
_WANTED = ("tasuki[voice]", "pip")
_BESIDE = ("install.sh", "installer.py", "READ-ME-FIRST.txt")
_FROM_THE_ROOT = ("LICENSE", "README.md", "README.ja.md")
# Compiled bytecode and part-filled blocks come to about 70 MB.
_SPARE_BYTES = 150_000_000


def build(architecture: str, folder: Path = DIST) -> Path:
    """Writes this checkout's archive for "x86_64" or "aarch64" in `folder`. Returns its path."""
    pins = read_pins((ROOT / "constraints.txt").read_text("utf-8"))
    fetch = partial(fetch_through, CACHE)
    with tempfile.TemporaryDirectory() as scratch:
        ours = _our_wheel(Path(scratch, "wheel"))
        targets = [Target(architecture, python) for python in PYTHONS]
        sets = {target.version: closure(ours, _WANTED, target, pins, fetch) for target in targets}
        return pack(folder, architecture, ours, sets, _reading(Path(scratch, "print")))


def pack(
    folder: Path,
    architecture: str,
    ours: Wheel,
    sets: Mapping[str, list[Wheel]],
    reading: archive.Files,
) -> Path:
    """`sets` has the wheels for each version of Python, and `reading` the files for people."""
    wheels = sorted({w for each in sets.values() for w in each}, key=lambda w: w.path.name)
    for wheel in wheels:
        wheel.verify()
    manifest = installer.Manifest(
        format=1,
        version=str(ours.version),
        architecture=architecture,
        glibc=list(GLIBC),
        disk_bytes=_SPARE_BYTES + max(sum(w.unpacked_bytes for w in s) for s in sets.values()),
        pythons={python: [w.path.name for w in each] for python, each in sets.items()},
    )
    files: archive.Files = {
        **reading,
        **{name: Path(__file__).with_name(name) for name in _BESIDE},
        **{f"wheels/{wheel.path.name}": wheel.path for wheel in wheels},
        **{f"licences/{name}": text for name, text in licences.gather(wheels).items()},
        installer.MANIFEST: json.dumps(manifest, indent=2).encode() + b"\n",
    }
    top = f"tasuki-{ours.version}-{architecture}"
    folder.mkdir(parents=True, exist_ok=True)
    out = folder / f"{top}.tar.gz"
    archive.write(out, top, files)
    return out


def _our_wheel(scratch: Path) -> Wheel:
    run_module("build", "--wheel", "--no-isolation", "--outdir", scratch)
    [built] = scratch.iterdir()
    return Wheel(built)


def _reading(scratch: Path) -> dict[str, Path]:
    run_module("scripts.print_playbooks", scratch)
    return {
        **{name: ROOT / name for name in _FROM_THE_ROOT},
        **_tree(ROOT / "docs", "docs"),
        **_tree(ROOT / "playbooks", "playbooks"),
        **_tree(scratch, "playbooks/print"),
    }


def _tree(folder: Path, under: str) -> dict[str, Path]:
    """Without what an editor hides there, or a join file that someone left: it holds a key."""
    inside = (file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
    return {
        f"{under}/{path}": folder / path
        for path in inside
        if path.suffix not in {".join", ".pyc"} and not any(p.startswith(".") for p in path.parts)
    }
