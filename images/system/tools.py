"""The programs that build an image."""

import os
import shutil
import subprocess
from pathlib import Path

_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"
# Each with the Debian package that has it.
_NEEDED = {
    "mmdebstrap": "mmdebstrap",
    "mkfs.ext4": "e2fsprogs",
    "mkfs.vfat": "dosfstools",
    "mcopy": "mtools",
    "sfdisk": "fdisk",
    "unshare": "util-linux",
}
# Nothing of this machine's environment may reach the image.
_ENVIRONMENT = {"PATH": _PATH, "LC_ALL": "C.UTF-8", "HOME": "/root"}
_PROXIES = ("http_proxy", "https_proxy", "no_proxy")


class BuildError(Exception):
    pass


def check() -> None:
    if missing := [it for name, it in _NEEDED.items() if not shutil.which(name, path=_PATH)]:
        raise BuildError(f"Install these Debian packages first: {' '.join(missing)}")
    if os.geteuid() != 0:
        raise BuildError("An image's files belong to root, so build it as root: sudo make image")


def run(*command: str | Path, given: str = "") -> None:
    proxies = {name: os.environ[name] for name in _PROXIES if name in os.environ}
    done = subprocess.run(command, input=given, text=True, env=_ENVIRONMENT | proxies, check=False)
    if done.returncode:
        raise BuildError(f"{command[0]} failed with status {done.returncode}. See above for why.")


def run_inside(root: Path, *command: str | Path) -> None:
    """With no network, and with mounts and processes that end when it does."""
    enter = (
        'mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" && '
        'mount -t tmpfs tmpfs "$0/run" && exec chroot "$0" "$@"'
    )
    apart = ("--mount", "--net", "--pid", "--kill-child")
    run("unshare", *apart, "sh", "-c", enter, root, *command)
