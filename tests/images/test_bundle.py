"""The builder and the installer, on tiny wheels. The real archives are in the drill."""

import fcntl
import json
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import zipfile
from importlib.metadata import distribution
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.version import Version

from images.bundle import BuildError, archive, building, installer, licences, wheels
from images.bundle.targets import Target
from images.bundle.wheels import Wheel

PYTHON = "{}.{}".format(*sys.version_info)
PC, PI = Target("x86_64", (3, 11)), Target("aarch64", (3, 13))

# Says its version and where it runs from. `run` stays up, as a node does.
PROGRAM = """
import sys
def main():
    print({version!r}, sys.prefix, flush=True)
    if sys.argv[1:] == ["run"]:
        sys.stdin.read()
"""
# What the installer's trial imports.
COMPILED = ("cryptography/x509.py", "lxml/etree.py", "msgspec.py", "numpy.py", "PIL/Image.py")


def make_wheel(folder, name, *fields, version="1", tag="py3-none-any", files=None):
    path, info = folder / f"{name}-{version}-{tag}.whl", f"{name}-{version}.dist-info"
    metadata = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}", *fields]
    members = {
        f"{info}/METADATA": "\n".join(metadata),
        f"{info}/WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n",
        f"{info}/RECORD": "",
    } | {member.replace("INFO", info): text for member, text in (files or {}).items()}
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as zipped:
        for member, text in members.items():
            zipped.writestr(member, text)
    return Wheel(path)


def resolve(folder, target, needs, others, pins=None):
    ours = make_wheel(folder, "tasuki", *(f"Requires-Dist: {need}" for need in needs))
    index = {name: make_wheel(folder, name, *fields) for name, fields in others.items()}
    pinned = dict.fromkeys(index if pins is None else pins, Version("1"))
    found = wheels.closure(
        ours, ["tasuki[voice]"], target, pinned, lambda names, _: [index[it] for it in names]
    )
    return [wheel.name for wheel in found]


@pytest.mark.parametrize(
    ("target", "expected"), [(PC, ["old", "tasuki"]), (PI, ["arm", "new", "tasuki"])]
)
def test_markers_are_judged_for_the_target_and_not_the_host(tmp_path, target, expected):
    needs = ["old; python_version < '3.12'", "new; python_version >= '3.13'", "w; os_name == 'nt'"]
    others = {"old": [], "new": ["Requires-Dist: arm; platform_machine == 'aarch64'"], "arm": []}
    assert resolve(tmp_path, target, needs, others) == expected


def test_an_extra_is_followed_even_when_its_wheel_was_met_without_it(tmp_path):
    needs = ["a", "b; extra == 'voice'", "linter; extra == 'dev'"]
    others = {
        "a": ["Requires-Dist: c; extra == 'links'"],
        "b": ["Requires-Dist: A[links]"],
        "c": ["Requires-Dist: b"],
    }
    assert resolve(tmp_path, PC, needs, others) == ["a", "b", "c", "tasuki"]


@pytest.mark.parametrize(
    ("need", "fields", "pins", "cause"),
    [
        ("a", [], [], "needs a. Pin it"),
        ("a>=2", [], ["a"], "needs a>=2, but constraints.txt pins 1"),
        ("a", ["Requires-Python: >=3.12"], ["a"], "does not run under Python 3.11"),
    ],
)
def test_a_set_that_is_not_closed_stops_the_build(tmp_path, need, fields, pins, cause):
    with pytest.raises(BuildError, match=cause):
        resolve(tmp_path, PC, [need], {"a": fields}, pins)


def test_the_cache_gives_only_the_pinned_version_that_fits(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(wheels, "_download", lambda _, lacking, __: asked.extend(lacking))
    folder = tmp_path / "aarch64"
    fitting = make_wheel(folder, "a", tag="cp311-abi3-manylinux2014_aarch64")
    make_wheel(folder, "a", version="2")
    assert (wheels.fetch_through(tmp_path, {"a": Version("1")}, PI), asked) == ([fitting], [])

    for tag in ("cp312-cp312-manylinux_2_28_aarch64", "cp313-cp313-manylinux_2_39_aarch64"):
        make_wheel(folder, "b", tag=tag)
    with pytest.raises(BuildError, match=r"no wheel of b for Python 3\.13 on aarch64"):
        wheels.fetch_through(tmp_path, {"a": Version("1"), "b": Version("1")}, PI)
    assert asked == ["b==1"]


def test_a_wheel_that_went_bad_in_the_cache_stops_the_build(tmp_path):
    wheel = make_wheel(tmp_path, "tasuki", files={"a.py": "sound"})
    wheel.path.write_bytes(wheel.path.read_bytes().replace(b"sound", b"wound"))
    with pytest.raises(BuildError, match=f"{wheel.path.name} is damaged"):
        building.pack(tmp_path, "x86_64", wheel, {PYTHON: [wheel]}, {})


def test_every_licence_is_copied_and_a_wheel_without_one_is_named(tmp_path):
    texts = {"INFO/licenses/LICENSE": "mit", "a/voice/COPYING": "cc", "a/license.py": "code"}
    files = licences.gather(
        [
            make_wheel(tmp_path, "a", "License-Expression: MIT", files=texts),
            make_wheel(tmp_path, "b", "Classifier: License :: OSI Approved :: BSD License"),
        ]
    )
    credit, a, b = files.pop("INDEX.txt").decode().split("\n\n")[-3:]
    assert files == {"a/LICENSE": b"mit", "a/a/voice/COPYING": b"cc"}
    assert "Nagoya Institute of Technology" in credit
    assert a.split() == ["a", "1:", "MIT", *files]
    assert b.startswith("b 1: BSD License") and "no licence file" in b


def test_the_same_files_give_the_same_bytes_whatever_their_dates_and_modes(tmp_path):
    (tmp_path / "page").write_bytes(b"text")
    (tmp_path / "page").chmod(0o700)
    archive.write(tmp_path / "one", "top", {"a": tmp_path / "page", "b": b""})
    archive.write(tmp_path / "two", "top", {"b": b"", "a": b"text"})
    packed = (tmp_path / "one").read_bytes()
    assert packed == (tmp_path / "two").read_bytes()
    assert packed[4:8] == bytes(4), "gzip's time stamp"


@pytest.mark.parametrize("name", ["readme", "15:00.md", "a./b", "../b"])
def test_a_name_that_a_stick_cannot_hold_stops_the_build(tmp_path, name):
    with pytest.raises(BuildError, match="FAT"):
        archive.write(tmp_path / "out", "top", {"README": b"", name: b""})
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("difference", "named"),
    [
        ({"architecture": "aarch64"}, "tasuki-1-aarch64.tar.gz"),
        ({"architecture": "x86_64 (32-bit)"}, "64"),
        ({"python": "3.15"}, "3.11, 3.12"),
        ({"glibc": [2, 9]}, "2.9"),
        ({"glibc": []}, "glibc 2.28"),
        ({"lacks": ["sqlite3"]}, "sqlite3"),
    ],
)
def test_a_machine_that_will_not_do_is_told_why_in_both_languages(difference, named):
    machine = {"architecture": "x86_64", "python": "3.11", "glibc": [2, 28], "lacks": []}
    manifest = machine | {"version": "1", "pythons": {"3.11": [], "3.12": []}}
    installer.check(manifest, machine)
    with pytest.raises(installer.Refusal) as refused:
        installer.check(manifest, machine | difference)
    japanese, english = refused.value.args
    assert named in japanese and not japanese.isascii()
    assert named in english and english.isascii()


@pytest.fixture(scope="module")
def pip(tmp_path_factory):
    """A wheel that runs this environment's pip, which is too slow to compile for each test."""
    source = str(distribution("pip").locate_file("pip"))
    files = {
        "pip/__main__.py": f"import runpy; runpy.run_path({source!r}, run_name='__main__')",
    }
    return make_wheel(tmp_path_factory.mktemp("pip"), "pip", files=files)


@pytest.fixture
def make_stick(tmp_path, pip):
    def make(version="1", program=PROGRAM, architecture=None):
        files = dict.fromkeys(COMPILED, "") | {
            "program.py": program.format(version=version),
            "INFO/entry_points.txt": "[console_scripts]\ntasuki = program:main\n",
        }
        ours = make_wheel(tmp_path / "built", "tasuki", version=version, files=files)
        packed = building.pack(
            tmp_path / "built",
            architecture or platform.machine(),
            ours,
            {PYTHON: [pip, ours]},
            {"playbooks/ja/受付.md": b"page"},
        )
        stick = tmp_path / "NO NAME; [防災] #1"
        with tarfile.open(packed) as tar:
            for member in tar:  # with no modes, as on FAT
                file = stick / member.name
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(tar.extractfile(member).read())
        return stick / packed.name.removesuffix(".tar.gz")

    return make


@pytest.fixture
def home(tmp_path):
    (tmp_path / "home").mkdir()
    return tmp_path / "home"


@pytest.fixture
def prefix(tmp_path):
    return tmp_path / "避難所 PC"


@pytest.fixture
def install(prefix, home):
    def run(stick, *arguments, **settings):
        path = f"{Path(sys.executable).parent}:{os.defpath}"
        return subprocess.run(
            ["/bin/sh", stick / "install.sh", *(arguments or ["--prefix", prefix])],
            env={"PATH": path, "HOME": str(home), "LC_ALL": "C"} | settings,
            capture_output=True,
            encoding="utf-8",
            umask=0o077,
        )

    return run


def installed_version(prefix):
    return subprocess.check_output([prefix / "bin/tasuki"], text=True).split()[0]


def installations(prefix):
    return sorted(prefix.glob("lib/tasuki/install-*"))


def rewrite_manifest(stick, **changes):
    manifest = stick / "bundle.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | changes))
    (stick / "SHA256SUMS").write_bytes(archive._checksums({"bundle.json": manifest}))


def test_it_installs_for_everyone_whatever_pip_is_told_and_outlives_the_stick(
    make_stick, install, prefix, home, tmp_path
):
    stick, settings = make_stick(), tmp_path / "etc/pip/pip.conf"
    settings.parent.mkdir(parents=True)
    settings.write_text("[install]\nuser = true\nrequire-hashes = true\n")
    (tmp_path / "json.py").write_text("raise SystemExit(9)")
    done = install(
        stick,
        PIP_CONFIG_FILE=str(settings),
        PIP_TARGET=str(home),
        PYTHONPATH=str(tmp_path),
        XDG_CONFIG_DIRS=str(tmp_path / "etc"),
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert f"Type this next:\n    '{prefix}/bin/tasuki' desk" in done.stdout
    shutil.rmtree(stick)
    assert installed_version(prefix) == "1"
    assert (prefix / "lib/tasuki/current/playbooks/ja/受付.md").read_text() == "page"
    assert [path for path in prefix.rglob("*") if not path.stat().st_mode & 0o004] == []
    assert list(home.iterdir()) == []


def test_a_version_that_does_not_start_leaves_the_earlier_one_whole(make_stick, install, prefix):
    install(make_stick())
    before = installations(prefix)
    done = install(make_stick("2", program="raise SystemExit('no start')"))
    assert (done.returncode, done.stderr.splitlines()[0]) == (1, "no start")
    assert (installed_version(prefix), installations(prefix)) == ("1", before)


def test_an_earlier_installation_stays_only_while_it_runs(make_stick, install, prefix):
    install(make_stick())
    [first], newer = installations(prefix), make_stick("2")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([prefix / "bin/tasuki", "run"], **pipes) as node:
        node.stdout.readline()
        assert "still running" in install(newer).stdout
        assert (installed_version(prefix), first in installations(prefix)) == ("2", True)
    (prefix / "lib/tasuki/install-cut-by-a-power-cut").mkdir()
    assert "still running" not in install(newer).stdout
    assert (installed_version(prefix), len(installations(prefix))) == ("2", 1)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("wheels/tasuki-1-py3-none-any.whl", lambda file: file.write_bytes(b"")),
        ("playbooks/ja/受付.md", Path.unlink),
        ("installer.py", lambda file: file.write_text("(")),
        ("SHA256SUMS", Path.unlink),
        ("SHA256SUMS", lambda file: file.write_bytes(file.read_bytes().splitlines(True)[0])),
        ("SHA256SUMS", lambda file: file.write_bytes(b"?" + file.read_bytes()[1:])),
    ],
)
def test_a_damaged_file_is_named_and_nothing_is_written(make_stick, install, prefix, name, damage):
    stick = make_stick()
    damage(stick / name)
    done = install(stick)
    named, japanese, english = done.stderr.splitlines()
    assert (done.returncode, named, prefix.exists()) == (1, name, False)
    assert "壊れて" in japanese and "damaged" in english


def test_the_other_architectures_bundle_is_refused(make_stick, install, prefix):
    [other] = {"x86_64", "aarch64"} - {platform.machine()}
    done = install(make_stick(architecture=other))
    assert (done.returncode, prefix.exists()) == (1, False)
    assert f"Use tasuki-1-{platform.machine()}.tar.gz" in done.stderr


def test_a_machine_with_no_python_is_told_so(make_stick, install, tmp_path):
    (tmp_path / "bin").mkdir()
    for name in ("dirname", "grep", "sed", "sha256sum", "tail"):
        (tmp_path / "bin" / name).symlink_to(shutil.which(name))
    done = install(make_stick(), PATH=str(tmp_path / "bin"))
    assert done.returncode == 1 and "Python 3.11 or later is needed" in done.stderr


def test_a_disk_that_is_too_full_is_named(make_stick, install, prefix):
    stick = make_stick()
    rewrite_manifest(stick, disk_bytes=10**18)
    done = install(stick)
    assert (done.returncode, installations(prefix)) == (1, [])
    assert "too little room (1000000000000 MB needed" in done.stderr


def test_a_disk_that_lets_no_program_run_is_named(monkeypatch, prefix):
    monkeypatch.setattr(os, "statvfs", lambda _: SimpleNamespace(f_flag=os.ST_NOEXEC))
    with pytest.raises(installer.Refusal, match="noexec"):
        installer.install({"disk_bytes": 0}, [], prefix)


def test_a_prefix_that_cannot_be_written_is_named(make_stick, install, prefix):
    prefix.touch()
    done = install(make_stick())
    assert done.returncode == 1 and f"Cannot install in {prefix}." in done.stderr
    assert "Traceback" not in done.stderr


def test_a_second_installer_leaves_the_first_alone(make_stick, install, prefix):
    unfinished = prefix / "lib/tasuki/install-unfinished"
    unfinished.mkdir(parents=True)
    with (prefix / "lib/tasuki/lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "under way" in install(make_stick()).stderr
    assert installations(prefix) == [unfinished]


@pytest.mark.parametrize("arguments", [["--prefix"], ["--prefix", ""], ["--prefix="], ["here"]])
def test_a_wrong_call_shows_the_right_one(make_stick, install, arguments):
    done = install(make_stick(), *arguments)
    assert (done.returncode, done.stderr.splitlines()[0]) == (2, "sh install.sh [--prefix DIR]")
