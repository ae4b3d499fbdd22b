"""The image in QEMU, worked as a person would: by its keyboard, its screens and USB sticks."""

import json
import os
import re
import shutil
import socket
import string
import subprocess
import tempfile
import time
from pathlib import Path

from PIL import Image, ImageChops

from images.system import disk
from tests import needs

CARD_BYTES = 8 * 10**9
# Without KVM, a boot takes minutes. This only ends a test that has failed.
PATIENCE_SECONDS = 900
# Other kinds of KVM accept a machine that they then cannot boot.
IS_HARDWARE = any(Path("/sys/module", it).exists() for it in ("kvm_intel", "kvm_amd"))
KVM = ("-accel", "kvm") if IS_HARDWARE else ()
# As old as NumPy allows, and AMD's, since Linux's guard against Meltdown is slow to emulate.
CPU = "qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt"
OVMF = Path("/usr/share/OVMF")
# QEMU names a key by where it is on an American keyboard, and the image's is Japanese.
KEYS = {
    **{it: it for it in string.ascii_lowercase + string.digits},
    **{it: f"shift-{it.lower()}" for it in string.ascii_uppercase},
    **{it: f"shift-{number}" for number, it in enumerate("!\"#$%&'()", 1)},
    **{" ": "spc", "\n": "ret", "-": "minus", "=": "shift-minus", "/": "slash", ".": "dot"},
    **{">": "shift-dot", ";": "semicolon", ":": "apostrophe", "|": "shift-yen", "_": "shift-ro"},
}
ZENKAKU = "grave_accent"
STILL_LOOKS, CURSOR_PIXELS = 5, 400


def run(program, package, *arguments, **options):
    command = [needs.program(program, package), *arguments]
    return subprocess.run(command, capture_output=True, **{"check": True} | options)


def until(find, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := find()):
        assert time.monotonic() < deadline, f"never happened: {what}"
        time.sleep(1)
    return found


def _differ(one, other):
    changed = ImageChops.difference(one, other).convert("L").histogram()[1:]
    return sum(changed) > CURSOR_PIXELS


def card_from(image, path):
    run("cp", "coreutils", "--sparse=always", image, path)
    os.truncate(path, CARD_BYTES)
    return path


class Stick:
    """FAT, with a partition table as most are sold, or with none."""

    def __init__(self, path, *files, is_partitioned=True):
        self.path, start = path, disk.MEBIBYTE if is_partitioned else 0
        self._volume = f"{path}@@{start}"
        path.write_bytes(b"")
        os.truncate(path, 64 * disk.MEBIBYTE)
        if is_partitioned:
            run("sfdisk", "fdisk", path, input=f"{start // disk.SECTOR},,c".encode())
        run("mkfs.vfat", "dosfstools", f"--offset={start // disk.SECTOR}", "-n", "A B", path)
        for file in files:
            run("mcopy", "mtools", "-s", "-i", self._volume, file, "::")

    def files(self):
        """A copy of what it holds just now."""
        copy = Path(tempfile.mkdtemp(dir=self.path.parent))
        run("mcopy", "mtools", "-s", "-i", self._volume, "::", copy, check=False)
        return copy


class Machine:
    """In a network namespace with no route. Leaving the block cuts its power."""

    def __init__(self, card, *options, firmware="uefi"):
        # A socket's path must be short.
        self._folder = Path(tempfile.mkdtemp())
        qemu = needs.program("qemu-system-x86_64", "qemu-system-x86")
        if firmware == "uefi":
            # With Microsoft's keys, and Secure Boot on, as a laptop is sold.
            needs.library("../share/OVMF/OVMF_CODE_4M.ms.fd", "ovmf")
            variables = shutil.copy(OVMF / "OVMF_VARS_4M.ms.fd", self._folder)
            options += (
                "-drive",
                f"if=pflash,format=raw,readonly=on,file={OVMF}/OVMF_CODE_4M.ms.fd",
            )
            options += ("-drive", f"if=pflash,format=raw,file={variables}")
        command = [
            *("unshare", "--net", "--map-root-user", "sh", "-c", 'ip link set lo up && exec "$@"'),
            *("sh", qemu, "-machine", "q35", *KVM, "-accel", "tcg", "-cpu", CPU),
            *("-m", "2048", "-display", "none", "-vga", "none"),
            *("-device", "virtio-vga,id=screens,max_outputs=2,xres=1280,yres=720"),
            *("-drive", f"if=none,id=card,format=raw,file={card}"),
            *("-device", "virtio-blk-pci,drive=card,bootindex=1"),
            *("-device", "qemu-xhci", "-device", "i6300esb"),
            *("-nic", "user,model=virtio-net-pci,restrict=on,hostfwd=tcp:127.0.0.1:80-:80"),
            *("-qmp", f"unix:{self._folder}/qmp,server=on,wait=off"),
            *("-serial", f"unix:{self._folder}/serial,server=on,wait=off"),
            *options,
        ]
        path = f"{os.environ['PATH']}:/usr/sbin"
        self.process = subprocess.Popen(command, env=os.environ | {"PATH": path})
        self._qmp = self._connect("qmp")
        self._qmp.readline()
        self._ask("qmp_capabilities")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        shutil.rmtree(self._folder)

    def _connect(self, name):
        with socket.socket(socket.AF_UNIX) as line:

            def is_connected():
                assert self.process.poll() is None, "QEMU has ended"
                return not line.connect_ex(str(self._folder / name))

            until(is_connected, "QEMU starts")
            line.settimeout(PATIENCE_SECONDS)
            return line.makefile("rw", encoding="utf-8", errors="replace")

    def _ask(self, command, **arguments):
        print(json.dumps({"execute": command, "arguments": arguments}), file=self._qmp, flush=True)
        while "event" in (answer := json.loads(self._qmp.readline())):
            pass
        assert "return" in answer, answer

    def plug(self, stick):
        file = {"driver": "file", "filename": str(stick.path)}
        self._ask("blockdev-add", **{"node-name": stick.path.stem}, driver="raw", file=file)
        self._ask("device_add", driver="usb-storage", id=stick.path.stem, drive=stick.path.stem)

    def pull(self, stick):
        self._ask("device_del", id=stick.path.stem)

    def press(self, *chords):
        for chord in chords:
            keys = [{"type": "qcode", "data": it} for it in chord.split("-")]
            self._ask("send-key", keys=keys, **{"hold-time": 20})
            time.sleep(0.15)

    def type(self, text):
        self.press(*(KEYS[it] for it in text))

    def screen(self, head=0):
        self._ask("screendump", filename=str(self._folder / "ppm"), device="screens", head=head)
        with Image.open(self._folder / "ppm") as picture:
            return picture.copy()

    def still_screen(self, unlike=None):
        """Once it has caught up with the keys, and only the cursor blinks."""
        seen = []

        def has_settled():
            seen.append(self.screen())
            is_still = len(seen) > STILL_LOOKS and not any(
                _differ(seen[-1], it) for it in seen[-STILL_LOOKS:]
            )
            return is_still and (unlike is None or _differ(seen[-1], unlike))

        until(has_settled, "the screen settles")
        return seen[-1]

    def page(self, path):
        """Through port 80 of its wired network. Empty if nothing answers."""
        inside = ("--target", str(self.process.pid), "--user", "--net", "--preserve-credentials")
        curl = (needs.program("curl", "curl"), "--silent", "--max-time", "10", "--noproxy", "*")
        asked = run("nsenter", "util-linux", *inside, *curl, f"127.0.0.1{path}", check=False)
        return asked.stdout.decode()


class OpenedMachine(Machine):
    """Started from its own kernel, but with arguments that put root's shell on the serial port."""

    def __init__(self, card, arguments=""):
        boot = Path(tempfile.mkdtemp(dir=card.parent))
        wanted = ("::vmlinuz", "::initrd.img", "::EFI/debian/grub.cfg")
        run("mcopy", "mtools", "-i", f"{card}@@{disk.BOOT_START}", *wanted, boot)
        usual = re.search("linux /vmlinuz (.*)", (boot / "grub.cfg").read_text())[1]
        kernel = ("-kernel", boot / "vmlinuz", "-initrd", boot / "initrd.img")
        added = f"{usual} systemd.debug_shell=ttyS0 {arguments}"
        super().__init__(card, *kernel, "-append", added, firmware="bios")
        self._serial = self._connect("serial")
        while self._serial.read(1) != "#":
            pass
        self.shell("stty -echo; export PS1= PS2= TERM=dumb SYSTEMD_PAGER= SYSTEMD_COLORS=0")

    def shell(self, script):
        print(f"echo '<'begin; {script}\necho; echo '<'end", file=self._serial, flush=True)
        said = ""
        while not said.endswith("<end\n"):
            said += self._serial.readline()
        return said.rpartition("<begin\n")[2].removesuffix("<end\n").strip()
