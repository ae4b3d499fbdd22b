"""Debian with its packages and nothing of ours. It is the slow step, so it is kept for a week."""

import hashlib
import shlex
import subprocess
import tomllib
from datetime import UTC, datetime
from pathlib import Path

from images.system import tools

_HERE = Path(__file__).parent
# Settings that must be there while the packages are installed.
_BEFORE = _HERE / "before"
_COMPONENTS = "main non-free-firmware"
_SOURCES = (
    f"deb http://deb.debian.org/debian bookworm {_COMPONENTS}",
    f"deb http://deb.debian.org/debian bookworm-updates {_COMPONENTS}",
    f"deb http://deb.debian.org/debian-security bookworm-security {_COMPONENTS}",
)
# The build reaches Debian as this machine's own apt does. They are taken out of the image.
_APT_SETTINGS = ("Acquire::http::Proxy", "Acquire::Check-Date", "Acquire::Check-Valid-Until")


def packages(arch: str) -> list[str]:
    listed = tomllib.loads((_HERE / "packages.toml").read_text("utf-8"))
    return sorted(it for part in ("all", arch) for group in listed[part].values() for it in group)


def fetch(arch: str, cache: Path) -> Path:
    """A tar file of the whole system."""
    kept = cache / f"debian-{arch}-{_fingerprint(arch)}.tar"
    if kept.exists():
        return kept
    for old in cache.glob(f"debian-{arch}-*.tar"):
        old.unlink()
    cache.mkdir(parents=True, exist_ok=True)
    unfinished = cache / f"debian-{arch}-unfinished.tar"
    tools.run(
        "mmdebstrap",
        "--variant=minbase",
        f"--architectures={arch}",
        f"--include={','.join(packages(arch))}",
        *(f"--aptopt={it}" for it in _apt_options()),
        f'--setup-hook=cp -r {shlex.quote(str(_BEFORE))}/. "$1"',
        "bookworm",
        unfinished,
        *_SOURCES,
    )
    return unfinished.rename(kept)


def _apt_options() -> list[str]:
    dump = ("apt-config", "dump", "--no-empty", *_APT_SETTINGS)
    return subprocess.run(dump, capture_output=True, text=True, check=True).stdout.splitlines()


def _fingerprint(arch: str) -> str:
    week = datetime.now(UTC).strftime("%G-%V")
    before = [it.read_text("utf-8") for it in sorted(_BEFORE.rglob("*")) if it.is_file()]
    return hashlib.sha256(repr((week, _SOURCES, packages(arch), before)).encode()).hexdigest()[:12]
