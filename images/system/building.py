"""Debian, then our files, then Tasuki from its bundle, and then the disk."""

import shutil
import tempfile
import uuid
from pathlib import Path

from images import bundle
from images.system import booting, debian, disk, tools

_HERE = Path(__file__).parent
DIST = _HERE.parent.parent / "dist"
OVERLAY = _HERE / "overlay"
# Debian's name for each, and the bundle's.
ARCHITECTURES = {"amd64": "x86_64", "arm64": "aarch64"}
_FSTAB = """\
UUID={} / ext4 noatime,errors=panic 0 1
tmpfs /tmp tmpfs nodev,nosuid 0 0
tmpfs /media tmpfs nodev,noexec,nosuid,mode=755,size=1M 0 0
"""


def build(arch: str) -> Path:
    tools.check()
    archive = bundle.build(ARCHITECTURES[arch])
    return assemble(arch, debian.fetch(arch, DIST / "cache"), archive)


def assemble(arch: str, system: Path, archive: Path) -> Path:
    out = DIST / archive.name.replace(f"{ARCHITECTURES[arch]}.tar.gz", f"{arch}.img")
    root_uuid = str(uuid.uuid4())
    with tempfile.TemporaryDirectory(dir=DIST) as scratch:
        root, boot, unfinished = (Path(scratch, it) for it in ("root", "boot", "disk"))
        root.mkdir()
        tools.run("tar", "-xf", system, "-C", root, "--numeric-owner", "--xattrs-include=*")
        tools.run("tar", "-xf", archive, "-C", root / "tmp")
        lay_over(root)
        (root / "etc/fstab").write_text(_FSTAB.format(root_uuid))
        shutil.copy(_HERE / "configure.sh", root / "tmp")
        tools.run_inside(root, "sh", "/tmp/configure.sh")
        sectors = booting.lay_out(arch, root, boot, root_uuid)
        disk.write(unfinished, arch, root, root_uuid, boot, sectors)
        return unfinished.replace(out)


def lay_over(root: Path) -> None:
    """With modes of its own, since a checkout's depend on whose it is."""
    sources = {it.relative_to(OVERLAY): it for it in OVERLAY.rglob("*") if it.is_file()}
    for name, source in (sources | {Path("usr/lib/tasuki/role.py"): _HERE / "role.py"}).items():
        path, data = root / name, source.read_bytes()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)  # a link would lead out of `root`
        path.write_bytes(data)
        path.chmod(0o755 if data.startswith(b"#!") else 0o644)
