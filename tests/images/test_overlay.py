import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from images.system import booting, building, debian, disk, role
from tests import needs

UNITS = building.OVERLAY / "etc/systemd/system"
FILES = [it for it in building.OVERLAY.rglob("*") if it.is_file()]


@pytest.mark.parametrize("unit", sorted(UNITS.glob("tasuki*.service")), ids=lambda it: it.name)
def test_no_unit_of_tasukis_runs_as_root_or_stays_down(unit):
    text = unit.read_text("utf-8")
    assert re.search("^(User=tasuki.*|DynamicUser=yes)$", text, re.MULTILINE)
    assert "\nCapabilityBoundingSet=" in text
    assert not re.search("^Exec.*=[-@:]*[+!]", text, re.MULTILINE)
    assert "Type=oneshot" in text or "Restart=always" in text


def test_every_file_of_ours_that_is_named_is_there(tmp_path):
    building.lay_over(tmp_path)
    text = "".join(it.read_text("utf-8") for it in FILES)
    named = set(re.findall(r"(?<![\w/])/((?:usr/lib|etc)/tasuki/[\w.]+)", text))
    assert len(named) > 5
    assert [it for it in named if not (tmp_path / it).exists()] == []
    assert os.access(tmp_path / "usr/lib/tasuki/kiosk", os.X_OK)


def test_the_overlay_replaces_a_link_and_never_writes_through_it(tmp_path):
    (tmp_path / "root/etc").mkdir(parents=True)
    (tmp_path / "outside").write_text("the builder's")
    (tmp_path / "root/etc/hostname").symlink_to(tmp_path / "outside")
    building.lay_over(tmp_path / "root")
    assert (tmp_path / "outside").read_text() == "the builder's"


def test_the_scripts_parse():
    scripts = [it for it in FILES if it.read_bytes().startswith(b"#!")]
    for script in (*scripts, building.OVERLAY.with_name("configure.sh")):
        shell = script.read_text("utf-8").partition("\n")[0].removeprefix("#!")
        subprocess.run([shell, "-n", script], check=True)


def test_the_hotspot_has_one_address_everywhere():
    for name in ("etc/tasuki/dnsmasq.conf", "etc/systemd/network/10-hotspot.network"):
        assert re.search(rf"{role.HOTSPOT_ADDRESS}\b", (building.OVERLAY / name).read_text())


def test_the_browser_may_open_only_this_machines_pages():
    policy = json.loads(
        (building.OVERLAY / "etc/chromium/policies/managed/tasuki.json").read_text()
    )
    assert (policy["URLBlocklist"], policy["URLAllowlist"]) == (["*"], ["http://127.0.0.1"])


@pytest.mark.parametrize("arch", building.ARCHITECTURES)
def test_each_system_has_its_kernel_and_nothing_to_log_in_or_call_out_with(arch):
    packages = debian.packages(arch)
    assert [it for it in packages if "linux-image" in it] == [f"linux-image-{arch}"]
    assert [it for it in packages if re.search("ssh|sudo|ntp|timesync|chrony", it)] == []


def test_a_pis_card_has_its_firmware_where_the_pi_looks(tmp_path):
    for program, package in (("sfdisk", "fdisk"), ("mkfs.ext4", "e2fsprogs"), ("mcopy", "mtools")):
        needs.program(program, package)
    root, boot, card = (tmp_path / it for it in ("root", "boot", "card"))
    for name in (
        *("boot/vmlinuz-6", "boot/initrd.img-6", "boot/firmware/cmdline.txt"),
        *(
            "usr/lib/raspi-firmware/start4.elf",
            "usr/lib/linux-image-6/broadcom/bcm2711-rpi-4-b.dtb",
        ),
    ):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(Path(name).name)
    uuid = "01234567-89ab-4def-8123-456789abcdef"
    disk.write(card, "arm64", root, uuid, boot, booting.lay_out("arm64", root, boot, uuid))

    def on_the_card(name):
        command = ["mtype", "-i", f"{card}@@{disk.BOOT_START}", f"::{name}"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    assert on_the_card(re.search("kernel=(vm.*)", on_the_card("config.txt"))[1]) == "vmlinuz-6"
    assert on_the_card("start4.elf") and on_the_card("bcm2711-rpi-4-b.dtb")
    assert f"root=UUID={uuid} " in on_the_card("cmdline.txt")
    with card.open("rb") as file:
        assert file.read(512)[450] == 0x0C
        file.seek(disk.ROOT_START + 1024 + 0x68)  # in ext4's superblock
        assert file.read(16).hex() == uuid.replace("-", "")
