"""The archives in dist/, on a machine with no route, no pip, no root and no checkout."""

import json
import platform
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
import wave
from pathlib import Path

import numpy as np
import pytest

from images.bundle import ARCHITECTURES
from images.bundle.targets import PYTHONS, Target
from images.bundle.wheels import Wheel, read_pins
from tests import needs

pytestmark = pytest.mark.drill

VERSION = tomllib.loads((needs.ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
STICK = "NO NAME/防災"
# All that the machine has on its PATH, besides Python.
PROGRAMS = ("dirname", "grep", "ip", "sed", "sh", "sha256sum", "tail")
PACKAGING = {"dist-packages", "ensurepip", "site-packages", "venv"}
# Runs as root of new namespaces, and then drops to a user.
SET_UP = """
ip=$1 stick=$2 checkout=$3; shift 3
"$ip" link set lo up
mount --bind "$stick" "$stick"
mount -o remount,bind,ro,noexec "$stick"
mount -t tmpfs none "$checkout"
exec unshare --map-user=1000 --map-group=1000 env -i "$@"
"""


def unpack(architecture, folder):
    top = f"tasuki-{VERSION}-{architecture}"
    packed = needs.ROOT / f"dist/{top}.tar.gz"
    assert packed.exists(), "run `make bundle`"
    with tarfile.open(packed) as tar:
        for member in tar:  # as FAT would hold it: plain files, with no modes
            assert member.isfile() and member.name.startswith(f"{top}/")
            file = folder / member.name
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(tar.extractfile(member).read())
    return folder / top


def copy_python_without_pip(folder):
    library = Path(sysconfig.get_path("stdlib"))
    (folder / "bin").mkdir(parents=True)
    (folder / "lib" / library.name).mkdir(parents=True)
    shutil.copy(Path(sys.executable).resolve(), folder / "bin/python3")
    kept = [entry for entry in library.iterdir() if entry.name not in PACKAGING]
    for entry in [*kept, *library.parent.glob("*.so*")]:
        (folder / "lib" / entry.relative_to(library.parent)).symlink_to(entry)


class Machine:
    def __init__(self, folder):
        self.folder, self.home = folder, folder / "home"
        self.stick = unpack(platform.machine(), folder / STICK)
        self.home.mkdir()
        copy_python_without_pip(folder / "usr")
        for name in PROGRAMS:
            (folder / "usr/bin" / name).symlink_to(needs.program(name, "iproute2 or coreutils"))

    def attempt(self, *command):
        namespaces = ["unshare", "--map-root-user", "--net", "--mount"]
        set_up = ["sh", "-ec", SET_UP, "sh", self.folder / "usr/bin/ip", self.stick, needs.ROOT]
        settings = [f"HOME={self.home}", f"PATH={self.folder}/usr/bin:{self.home}/.local/bin"]
        return subprocess.run(
            [*namespaces, *set_up, *settings, *command],
            cwd=self.home,
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )

    def __call__(self, *command):
        done = self.attempt(*command)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    if subprocess.run(["unshare", "--map-root-user", "--net", "--mount", "true"]).returncode:
        needs.missing("the right to make namespaces")
    made = Machine(tmp_path_factory.mktemp("machine"))
    yield made
    shutil.rmtree(made.folder)


@pytest.fixture(scope="module")
def installed(machine):
    assert "    tasuki desk\n" in machine("sh", machine.stick / "install.sh")
    return machine


@pytest.fixture(scope="module", params=ARCHITECTURES)
def bundle(request, tmp_path_factory):
    folder = unpack(request.param, tmp_path_factory.mktemp(request.param))
    yield folder
    shutil.rmtree(folder)


def test_the_machine_has_no_route(machine):
    assert [link["ifname"] for link in json.loads(machine("ip", "-json", "link"))] == ["lo"]
    assert machine("ip", "-4", "route") == ""
    routes = json.loads(machine("ip", "-json", "route", "show", "table", "all"))
    assert {route["dev"] for route in routes} == {"lo"}


def test_the_machine_has_no_pip_no_root_no_checkout_and_cannot_write_to_the_stick(machine):
    for module in ("pip", "ensurepip", "venv"):
        assert "No module named" in machine.attempt("python3", "-m", module).stderr
    look = "import os, sys; print(os.getuid(), os.listdir(sys.argv[1]), os.access(sys.argv[2], 2))"
    assert machine("python3", "-c", look, needs.ROOT, machine.stick) == "1000 [] False\n"


def test_the_installation_is_whole_and_makes_no_home(installed):
    installed(installed.home / ".local/lib/tasuki/current/bin/python", "-m", "pip", "check")
    assert not (installed.home / ".local/share").exists()


def test_the_demo_runs(installed):
    assert "/signage" in installed("tasuki", "demo", "--headless")


def test_the_japanese_voice_reads_kanji_aloud(installed):
    def tasuki(*arguments):
        return installed("tasuki", "--home", "hq", *arguments)

    def seconds_of_sound(text):
        sent = json.loads(tasuki("alert", "send", "--title", "給水", "--text", text, "--json"))
        tasuki("alert", "speak", sent["document_id"], "--out", "said.wav")
        with wave.open(str(installed.home / "said.wav")) as said:
            samples = np.frombuffer(said.readframes(said.getnframes()), "<i2") / 2**15
            return np.count_nonzero(abs(samples) > 0.02) / said.getframerate()

    tasuki("init", "--name", "八丈町", "--area", "134015")
    # No other voice is on the PATH, and without one the chime is the same for any text.
    longer = seconds_of_sound("午後三時から小学校の校庭で給水を行います。容器を持参してください。")
    assert longer > seconds_of_sound("中止") + 3


def test_installing_again_keeps_the_home(installed):
    installed("tasuki", "init", "--name", "八丈町", "--area", "134015")
    installed("tasuki", "roll", "checkin", "--name", "見本 太郎")
    installed("sh", installed.stick / "install.sh")
    [person] = json.loads(installed("tasuki", "roll", "list", "--json"))
    assert person["name"] == "見本 太郎"


def test_every_python_has_pinned_wheels_that_fit_it(bundle):
    manifest = json.loads((bundle / "bundle.json").read_text())
    pins = read_pins((needs.ROOT / "constraints.txt").read_text() + f"\ntasuki=={VERSION}")
    for target in (Target(manifest["architecture"], python) for python in PYTHONS):
        wheels = [Wheel(bundle / "wheels" / name) for name in manifest["pythons"][target.version]]
        assert {"tasuki", "pyopenjtalk-plus", "sudachidict-core"} <= {it.name for it in wheels}
        for wheel in wheels:
            assert wheel.path.exists() and wheel.fits(target) and wheel.version == pins[wheel.name]


def test_every_file_has_a_checksum_that_holds(bundle):
    checked = subprocess.check_output(["sha256sum", "-c", "SHA256SUMS"], cwd=bundle, text=True)
    assert len(checked.splitlines()) + 1 == sum(file.is_file() for file in bundle.rglob("*"))


def test_the_playbooks_the_manual_and_the_licences_are_there(bundle):
    pages = [page for it in ("ja", "en") for page in needs.ROOT.glob(f"playbooks/{it}/*.md")]
    assert pages
    for page in pages:
        name = page.relative_to(needs.ROOT / "playbooks")
        assert (bundle / "playbooks" / name).read_bytes() == page.read_bytes()
        assert (bundle / "playbooks/print" / name).with_suffix(".html").exists()
    assert (bundle / "playbooks/print/index.html").exists()
    assert (bundle / "docs/install.md").exists()
    index = (bundle / "licences/INDEX.txt").read_text("utf-8")
    for wheel in map(Wheel, (bundle / "wheels").iterdir()):
        assert f"\n{wheel.name} {wheel.version}: " in index
    [voice] = bundle.glob("licences/pyopenjtalk-plus/**/LICENSE_mei*")
    assert "Creative Commons Attribution 3.0" in voice.read_text("utf-8")


def test_nothing_tells_where_it_was_built(bundle):
    traces = [str(needs.ROOT).encode(), sys.prefix.encode(), b"file:///", b"index-url"]
    files = (file for file in bundle.rglob("*") if file.is_file() and file.suffix != ".whl")
    assert [(it.name, trace) for it in files for trace in traces if trace in it.read_bytes()] == []
