"""The part of install.sh that is in Python. It runs from the stick, on the standard library alone.

Each installation is a virtual environment of its own in PREFIX/lib/tasuki. The link `current`
moves to it only when it has run and is on the disk, so a failure or a power cut leaves the
earlier one whole.
"""

import contextlib
import fcntl
import importlib
import json
import os
import platform
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import TypedDict

MANIFEST = "bundle.json"
_BUNDLE = Path(__file__).absolute().parent
# Copied, because the stick goes on to the next machine.
_KEPT = ("docs", "licences", "playbooks", "LICENSE", "README.md", "README.ja.md")
# Parts of the standard library that a minimal or home-built Python lacks.
_MODULES = ("ctypes", "sqlite3", "ssl", "zlib")
_SLOT = "install-"
_MEGABYTE = 1_000_000
_LINES_OF_DETAIL = 8
# Loads the compiled wheels, where one that does not suit the processor fails.
_TRIAL = "import cryptography.x509, lxml.etree, msgspec, numpy, PIL.Image"


class Manifest(TypedDict):
    format: int
    version: str
    architecture: str
    glibc: list[int]
    disk_bytes: int
    pythons: dict[str, list[str]]


class Machine(TypedDict):
    architecture: str
    python: str
    glibc: list[int]  # empty with another C library
    lacks: list[str]


class Refusal(Exception):
    """Its arguments are lines: any detail, then the cause in Japanese and in English."""


def this_machine() -> Machine:
    # Raspberry Pi OS runs 32-bit programs on a 64-bit kernel, which calls itself aarch64.
    width = "" if sys.maxsize > 2**32 else " (32-bit)"
    kind = "" if sys.implementation.name == "cpython" else f" ({sys.implementation.name})"
    library, version = platform.libc_ver()
    return Machine(
        architecture=platform.machine() + width,
        python="{}.{}".format(*sys.version_info) + sys.abiflags + kind,
        glibc=[int(part) for part in version.split(".")[:2]] if library == "glibc" else [],
        lacks=[module for module in _MODULES if not _importable(module)],
    )


def _importable(module: str) -> bool:
    try:
        importlib.import_module(module)
    except ImportError:
        return False
    return True


def check(manifest: Manifest, machine: Machine) -> None:
    wanted, found = manifest["architecture"], machine["architecture"]
    if found != wanted:
        if found in {"x86_64", "aarch64"}:
            other = f"tasuki-{manifest['version']}-{found}.tar.gz"
            ja, en = f"{other} を使ってください。", f"Use {other}."
        else:
            ja = "64 ビットの OS が入った PC か Raspberry Pi を使ってください。"
            en = "Use a PC or a Raspberry Pi with a 64-bit system."
        raise Refusal(
            f"これは {wanted} 用ですが、この機械は {found} です。{ja}",
            f"This bundle is for {wanted}, but this machine is {found}. {en}",
        )
    if machine["python"] not in manifest["pythons"]:
        wanted, found = ", ".join(manifest["pythons"]), machine["python"]
        raise Refusal(
            f"Python {wanted} のどれかが必要ですが、この機械は {found} です。"
            "別の機械を使ってください。",
            f"This bundle needs one of Python {wanted}, but this machine has {found}. "
            "Use another machine.",
        )
    if machine["glibc"] < manifest["glibc"]:
        wanted, found = (".".join(map(str, each["glibc"])) for each in (manifest, machine))
        raise Refusal(
            f"glibc {wanted} 以降が必要です (この機械: {found or 'なし'})。"
            "Debian 12 か Ubuntu 24.04 以降の機械を使ってください。",
            f"glibc {wanted} or later is needed (this machine: {found or 'none'}). "
            "Use a machine with Debian 12, Ubuntu 24.04 or later.",
        )
    if lacks := ", ".join(machine["lacks"]):
        raise Refusal(
            f"この Python には {lacks} がありません。OS の python3 パッケージを使ってください。",
            f"This Python lacks {lacks}. Use the system's full python3 package.",
        )


def install(manifest: Manifest, wheels: list[str], prefix: Path) -> list[Path]:
    """Returns the earlier installations that stay, because they are running."""
    slots, command = prefix / "lib/tasuki", prefix / "bin/tasuki"
    slots.mkdir(parents=True, exist_ok=True)
    command.parent.mkdir(exist_ok=True)
    tempfile.TemporaryFile(dir=command.parent).close()  # fails now, if it would at the end
    with (slots / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refusal(
                "別のインストールが進行中です。終わるまで待ってください。",
                "Another installation is under way. Wait for it to end.",
            ) from None
        _sweep(slots)
        _check_disk(slots, manifest["disk_bytes"])
        print("インストールしています。数分かかります… / Installing, which takes a few minutes...")
        try:
            slot = Path(tempfile.mkdtemp(prefix=_SLOT, dir=slots))
            slot.chmod(0o755)
            _fill(slot, wheels)
            _run(slot, slot / "bin/python", "-I", "-c", _TRIAL)
            _run(slot, slot / "bin/tasuki", "--help")
            os.sync()
            _link(slots / "current", slot.name)
            _link(command, slots / "current/bin/tasuki")
            os.sync()
        finally:
            running = _sweep(slots)
    return running


def _check_disk(folder: Path, needed: int) -> None:
    if os.statvfs(folder).f_flag & os.ST_NOEXEC:
        raise Refusal(
            f"{folder} のディスクではプログラムを実行できません (noexec)。"
            "--prefix で別の場所を指定してください。",
            f"The disk of {folder} lets no program run (noexec). Name another place with --prefix.",
        )
    if (free := shutil.disk_usage(folder).free) < needed:
        sizes = needed // _MEGABYTE, free // _MEGABYTE
        raise Refusal(
            f"{folder} の空きが足りません (必要 {sizes[0]} MB、空き {sizes[1]} MB)。"
            "不要なファイルを消すか、--prefix で別の場所を指定してください。",
            f"{folder} has too little room ({sizes[0]} MB needed, {sizes[1]} MB free). "
            "Delete something, or name another place with --prefix.",
        )


def _fill(slot: Path, wheels: list[str]) -> None:
    # All that a virtual environment is (PEP 405). Distributions package `venv` separately.
    base = Path(getattr(sys, "_base_executable", sys.executable)).resolve()
    python = slot / "bin/python"
    python.parent.mkdir()
    python.symlink_to(base)
    settings = f"home = {base.parent}\ninclude-system-site-packages = false\n"
    (slot / "pyvenv.cfg").write_text(settings, "utf-8")

    [pip] = (_BUNDLE / "wheels" / name for name in wheels if name.startswith("pip-"))
    options = ["--isolated", "--no-index", "--no-deps", "--no-cache-dir", "--quiet"]
    # Bare names, since pip reads `;` and `[` in a path as the syntax of a requirement.
    _run(slot, python, "-I", pip / "pip", "install", *options, *wheels, cwd=pip.parent)

    # File by file, to leave behind the modes of a FAT stick or a read-only one.
    for kept in (_BUNDLE / name for name in _KEPT):
        for file in filter(Path.is_file, [kept, *kept.rglob("*")]):
            copy = slot / file.relative_to(_BUNDLE)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)


def _run(slot: Path, *command: str | Path, cwd: Path | None = None) -> None:
    """With none of the machine's settings for pip or Python, and no way to a home."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PIP_", "PYTHON", "TASUKI_", "XDG_"))
    }
    own = {"PIP_CONFIG_FILE": os.devnull, "HOME": str(slot), "TMPDIR": str(slot)}
    done = subprocess.run(
        command,
        cwd=cwd or slot,
        env=inherited | own | {"LC_ALL": "C.UTF-8"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
        check=False,
    )
    if done.returncode:
        raise Refusal(
            *done.stderr.splitlines()[-_LINES_OF_DETAIL:],
            f"インストールできませんでした (終了コード {done.returncode})。"
            "もう一度試し、だめなら別の機械を使ってください。",
            f"The installation failed (exit code {done.returncode}). "
            "Try again, and then another machine.",
        )


def _link(link: Path, target: str | Path) -> None:
    fresh = link.with_name(f".{link.name}.new")
    fresh.unlink(missing_ok=True)
    fresh.symlink_to(target)
    fresh.replace(link)


def _sweep(slots: Path) -> list[Path]:
    """Deletes every installation but the current one and those running. Returns the latter."""
    # A node imports as it goes, so its files must outlast it.
    commands = b""
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            commands += (process / "cmdline").read_bytes()
    current = (slots / "current").resolve().name
    running = []
    for slot in slots.glob(f"{_SLOT}*"):
        if slot.name == current:
            continue
        if os.fsencode(f"/{slot.name}/") in commands:
            running.append(slot)
        else:
            shutil.rmtree(slot, ignore_errors=True)
    return running


def _say_what_is_next(version: str, prefix: Path, *, restart: bool) -> None:
    command = prefix / "bin/tasuki"
    on_path = shutil.which("tasuki") == str(command)
    typed = "tasuki" if on_path else shlex.quote(str(command))
    print(f"\nTasuki {version} を入れました。 / Tasuki {version} is installed.")
    if restart:
        print("前の Tasuki が動いています。起動し直すと切り替わります。")
        print("The earlier Tasuki is still running. Start it again to use this one.")
    print(f"\n次に、これを入力してください / Type this next:\n    {typed} desk")
    print(f"\n練習するには / To see it work first:\n    {typed} demo")
    index = prefix / "lib/tasuki/current/playbooks/print/index.html"
    print(f"\n手順書 (ブラウザーで開きます) / The playbooks, for a browser:\n    {index}")
    if not on_path:
        print("\n手順書のとおり tasuki だけで動かすには / To type just tasuki, as they do:")
        print(f'    export PATH={shlex.quote(str(command.parent))}:"$PATH"')


def _prefix(given: str) -> Path:
    default = "/usr/local" if os.geteuid() == 0 else "~/.local"
    # The shell leaves the ~ of --prefix=~/x alone.
    return Path(os.path.expanduser(given or default)).resolve()  # noqa: PTH111, never raises


def main(step: str, given: str = "") -> int:
    """`step` is "install", or "fits" to ask only whether this Python will do."""
    manifest: Manifest = json.loads((_BUNDLE / MANIFEST).read_bytes())
    machine, prefix = this_machine(), _prefix(given)
    try:
        check(manifest, machine)
        if step == "fits":
            return 0
        running = install(manifest, manifest["pythons"][machine["python"]], prefix)
    except Refusal as refusal:
        lines = refusal.args
    except OSError as error:
        lines = (
            str(error),
            f"{prefix} に入れられません。この機械のディスクの、書き込める場所を"
            " --prefix で指定してください。",
            f"Cannot install in {prefix}. With --prefix, name a place that you may write to "
            "on this machine's own disk.",
        )
    except KeyboardInterrupt:
        lines = ("中止しました。もう一度実行できます。", "Stopped. You can run it again.")
    else:
        _say_what_is_next(manifest["version"], prefix, restart=bool(running))
        return 0
    print(*lines, sep="\n", file=sys.stderr)
    return 1


if __name__ == "__main__":
    os.umask(0o022)  # root installs what an unprivileged user runs
    for number in (signal.SIGHUP, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    sys.exit(main(*sys.argv[1:]))
