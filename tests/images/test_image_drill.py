"""The built image, from a card in a box to a roll at HQ. `make image-drill` runs it."""

import re
import socket
from pathlib import Path

import pytest

from images.system import building, disk
from tests import needs
from tests.command import found_hq
from tests.images import qemu
from tests.images.qemu import Machine, OpenedMachine, Stick, until

pytestmark = pytest.mark.drill

SCREENS = building.DIST / "image-drill"  # for a person to look at
# Each screen is known by its colours, and the least share that each covers.
LOOKS = {
    "desk": [((30, 30, 30), 0.3), ((36, 47, 56), 0.1), ((1, 120, 212), 0.03)],
    "commands": [((0, 0, 0), 0.8)],
    "signage": [((243, 244, 246), 0.5), ((20, 48, 79), 0.04)],
}
# The phone is a second radio of mac80211_hwsim, in a network namespace.
PHONE = """
ip netns add phone; iw phy phy1 set netns name phone
phone() { ip netns exec phone "$@"; }
printf 'network={\\nssid=%s\\npsk="12345678"\\n}\\n' NAME >/tmp/phone.conf
printf '#!/bin/sh\\n[ -z "$ip" ] || { ip address replace $ip/$mask dev wlan1; ' >/tmp/lease
echo 'ip route replace default via $router; echo dns=$dns; }' >>/tmp/lease; chmod +x /tmp/lease
phone wpa_supplicant -B -i wlan1 -c /tmp/phone.conf
"""


@pytest.fixture(scope="module")
def image():
    built = sorted(building.DIST.glob("tasuki-*-amd64.img"), key=lambda it: it.stat().st_mtime)
    SCREENS.mkdir(parents=True, exist_ok=True)
    return built[-1] if built else needs.missing("the image, which `make image` builds")


@pytest.fixture
def card(image, tmp_path):
    yield (path := qemu.card_from(image, tmp_path / "card"))
    path.unlink()


@pytest.fixture
def hq(tmp_path):
    return found_hq(tmp_path)


def join_stick(hq, role, name, *more):
    hq("enrol", role, name, "--out", file := hq.path.with_name(f"{name}.join"))
    return Stick(hq.path.with_name("joining"), file, *more)


def wait_for(machine, what, head=0):
    def is_shown():
        picture = machine.screen(head)
        area = picture.width * picture.height
        shares = {colour: count / area for count, colour in picture.getcolors(area)}
        return len(shares) > 1 and all(shares.get(it, 0) > least for it, least in LOOKS[what])

    until(is_shown, f"the {what} is on screen")
    machine.screen(head).save(SCREENS / f"{what}.png")


def answer(machine, stick, name, command):
    """What a command prints, typed as staff would type it."""
    machine.type(f"({command}) > {name} 2>&1; cp {name} /media/usb\n")
    return until(lambda: (it := stick.files() / name).exists() and it.read_text(), command).strip()


def test_a_shelter_enrols_from_a_stick_and_keeps_its_roll_through_a_power_cut(card, hq, tmp_path):
    stick = join_stick(hq, "shelter", "三根小学校")
    with Machine(card, firmware="uefi") as machine:
        machine.plug(stick)
        until(lambda: "三根小学校" in machine.page("/signage"), "it enrols and serves")
        assert list(stick.files().iterdir()) == []
        machine.pull(stick)

        wait_for(machine, "desk")
        before = machine.still_screen()
        machine.press(qemu.ZENKAKU)
        machine.type("mihon  ")
        machine.still_screen(unlike=before).save(SCREENS / "candidates.png")
        machine.press("up", "ret")
        machine.type("tarou \n")
        before = machine.still_screen()
        machine.type("\n")
        machine.still_screen(unlike=before).save(SCREENS / "checked_in.png")
        until(
            lambda: re.search(r'class="present">.*<b>1人', machine.page("/signage")),
            "the signage counts one",
        )

    with Machine(card, firmware="bios") as machine:
        until(lambda: "三根小学校" in machine.page("/signage"), "it comes back by itself")
        (folder := tmp_path / "tasuki").mkdir()
        machine.plug(stick := Stick(tmp_path / "carrying", folder, is_partitioned=False))

        def reaches_hq():
            hq("ferry", "sync", stick.files() / "tasuki")
            return hq.json("roll", "list")

        assert [it["name"] for it in until(reaches_hq, "the roll reaches HQ")] == ["見本太郎"]

        wait_for(machine, "desk")
        machine.press("f11")
        wait_for(machine, "commands")
        assert answer(machine, stick, "a", "id -un") == "tasuki"
        size = answer(machine, stick, "b", "df --output=size -B1 /").split()[-1]
        assert int(size) > 0.9 * qemu.CARD_BYTES

        machine.type("kill -STOP $(systemctl show -P MainPID tasuki)\n")
        until(lambda: not machine.page("/signage"), "it hangs")
        until(lambda: machine.page("/signage"), "the watchdog restarts it")
        assert "Watchdog timeout" in answer(machine, stick, "c", "journalctl -u tasuki")

        machine.press("f11")
        wait_for(machine, "desk")
        machine.press("f12")
        wait_for(machine, "signage")


def test_a_phone_joins_the_wifi_and_is_sent_to_the_page_while_two_screens_show(card, hq, tmp_path):
    name = '避難所 "1"'
    settings = tmp_path / "tasuki.toml"
    settings.write_text(f"[wifi]\nname = '{name}'\npassword = '12345678'\n", "utf-8")
    stick = join_stick(hq, "shelter", "三根小学校", settings)
    with OpenedMachine(card, "video=Virtual-2:1280x720e") as machine:
        machine.plug(stick)
        until(lambda: machine.page("/signage"), "it enrols and serves")
        machine.shell("modprobe mac80211_hwsim radios=2; udevadm settle")
        machine.shell(PHONE.replace("NAME", name.encode().hex()).strip())
        lease = "phone busybox udhcpc -i wlan1 -n -q -s /tmp/lease"
        until(lambda: "dns=192.168.4.1" in machine.shell(lease), "the phone has an address")
        assert "Address: 192.168.4.1" in machine.shell(
            "phone busybox nslookup -type=a probe.example 192.168.4.1 | tail -n +3"
        )
        probed = machine.shell("phone busybox wget -S -O - http://192.168.4.1/generate_204 2>&1")
        assert "302 Found" in probed
        assert "三根小学校" in probed

        wait_for(machine, "desk")
        wait_for(machine, "signage", head=1)
        programs = "tasuki,hostapd,dnsmasq,chromium,Xorg,sakura"
        listed = machine.shell(f"ps -o comm=,uid= -C {programs}")
        running = [it.split() for it in listed.splitlines()]
        assert {it for it, _ in running} == set(programs.split(","))
        assert "0" not in {uid for _, uid in running}
        assert machine.shell("cat /sys/class/watchdog/watchdog0/state") == "active"
        assert machine.shell("systemctl --failed --no-legend") == ""


def test_the_image_holds_no_secret_and_nothing_of_the_machine_that_built_it(image, tmp_path):
    (root := tmp_path / "root").mkdir()
    volume = f"{image}?offset={disk.ROOT_START}"
    # The rest of /usr is as Debian packed it.
    written = "/etc /var /root /home /tmp /usr/local /usr/lib/tasuki"
    qemu.run("debugfs", "e2fsprogs", "-R", f"rdump {written} {root}", volume)

    passwords = {it.split(":")[1] for it in (root / "etc/shadow").read_text().splitlines()}
    assert passwords <= {"*", "!", "!*"}
    assert (root / "etc/machine-id").read_text() == ""
    assert (root / "etc/hostname").read_text() == "tasuki\n"
    unwanted = (
        *("var/lib/tasuki*", "var/lib/systemd/random-seed", "var/lib/systemd/credential.secret"),
        *("var/lib/dbus/machine-id", "etc/ssl/private/*", "etc/ssh", "home/*"),
        *("tmp/*", "local/share/ca-certificates/*", "etc/apt/sources.list*/*", "etc/.resolv*"),
        *("etc/apt/sources.list", "etc/apt/apt.conf.d/99*", "etc/pip.conf", "root/.*/*"),
    )
    assert [str(it) for pattern in unwanted for it in root.glob(pattern)] == []

    servers = re.findall(r"(?m)^nameserver (?!127\.)(\S+)", Path("/etc/resolv.conf").read_text())
    traces = [f"{needs.ROOT}/", f"@{socket.gethostname()}:", *(f"server {it}" for it in servers)]

    def holding(*options):
        found = qemu.run("grep", "grep", "-rl", *options, root, check=False, env={"LC_ALL": "C"})
        assert found.returncode in (0, 1), found.stderr
        return found.stdout.decode().splitlines()

    assert holding("-F", "\n".join([*traces, "/tmp/mmdebstrap."])) == []
    assert holding("-xE", "-e", "-----BEGIN .*PRIVATE KEY-----") == []
    assert holding("-F", "WatchdogSec=60")  # so it does look
    qemu.run("rm", "coreutils", "-rf", root)
