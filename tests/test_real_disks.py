"""`tasuki run` among real mounts, in a mount namespace that the machine's own never sees."""

import json
import subprocess
from urllib.request import urlopen

import pytest

from kit import node as api
from tests import needs, networks
from tests.browsing import fetch
from tests.command import TASUKI, Home, Running, eventually
from tests.town import roll, send, titles


@pytest.fixture
def town(live_town):
    return live_town


@pytest.fixture
def machine():
    if problem := networks.why_not():
        needs.missing(problem)
    holder = ["unshare", "--mount", "sh", "-c", "echo; exec cat"]
    with subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()

        def shell(script, *arguments):
            command = [*shell.prefix, "sh", "-ec", script, "sh", *arguments]
            return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout

        shell.prefix = ["nsenter", "--target", str(process.pid), "--mount"]
        shell("mount -t tmpfs none /media; mkdir '/media/NO NAME'")
        yield shell


def test_a_stick_needs_only_to_be_mounted(town, hq, shelter, machine):
    api.send_notice(hq, "給水", "15時から")
    api.check_in(shelter, "見本")
    stick = town.carry(hq)
    with Running(shelter.home, prefix=machine.prefix) as running:
        running.wait_until_up()
        machine('mount --bind "$1" "/media/NO NAME"', stick)
        running.wait_for("NO NAME: done. The stick can be pulled out")
        assert machine('umount "/media/NO NAME"; ls "/media/NO NAME"') == b""
        eventually(lambda: not any(it.present for it in api.read_status(shelter).contacts))
    api.sync_folder(hq, stick)
    assert (titles(shelter), len(roll(hq))) == (["給水"], 1)


def test_a_write_protected_stick_gives_its_warning_and_is_not_called_done(
    town, hq, shelter, machine
):
    api.send_notice(hq, "給水", "15時から")
    machine('mount --bind -o ro "$1" "/media/NO NAME"', town.carry(hq))
    with Running(shelter.home, prefix=machine.prefix) as running:
        running.wait_for("NO NAME: not finished.*could not write")
    assert (titles(shelter), "pulled out" in "".join(running.said)) == (["給水"], False)


def test_a_node_whose_disk_fills_stays_up_gives_its_roll_and_recovers(town, hq, shelter, machine):
    api.check_in(shelter, "見本")
    send(hq, title="地図", text="本文", attachments=[(town.picture(500_000), "")])
    shelter.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    card = town.path()
    machine(
        'mkdir "$1"; mount -t tmpfs -o size=8m none "$1"; cp -a "$2" "$1/home"', card, shelter.home
    )

    def shown():
        listed = machine('"$1" --home "$2/home" alert list --json', TASUKI, card)
        return [alert["title"] for alert in json.loads(listed)]

    with Running(card / "home", prefix=machine.prefix) as running:
        running.wait_for("Ctrl")
        eventually(lambda: machine('ls "$1/home"', card).count(b"activity"))
        machine('cat /dev/zero > "$1/filler" 2> /dev/null || true', card)
        refused = Home(hq.home)("ferry", "sync", running.address, code=1)
        assert "The other node is full" in refused.stderr
        assert (len(roll(hq)), api.read_status(hq).waiting, shown()) == (1, 2, [])
        eventually(lambda: "本文" in fetch(running.signage)[2].decode())
        machine('rm "$1/filler"', card)
        Home(hq.home)("ferry", "sync", running.address)
        assert (api.read_status(hq).waiting, shown()) == (0, ["地図"])


@pytest.mark.drill
@pytest.mark.parametrize("was_running", [False, True])
def test_a_card_that_has_turned_read_only_still_gives_up_its_roll(
    town, shelter, machine, was_running
):
    api.check_in(shelter, "見本")
    if not was_running:
        shelter.close()
    card, out = town.path(), town.path(".csv")
    machine('cp -a "$2" "$1"; mount --bind -o ro "$1" "$1"', card, shelter.home)
    machine('"$1" --home "$2" roll export --out "$3"', TASUKI, card, out)
    assert "見本" in out.read_text()
    said = machine('! "$1" --lang en --home "$2" roll checkin --name 太郎 2>&1', TASUKI, card)
    assert b"read-only" in said


@pytest.mark.drill
def test_a_disk_too_full_to_open_the_database_is_called_full(town, shelter, machine):
    shelter.close()
    script = """mkdir "$1"; mount -t tmpfs -o size=2m none "$1"; cp -a "$2" "$1/home"
        cat /dev/zero > "$1/filler" 2> /dev/null || ! "$3" --lang en --home "$1/home" status 2>&1"""
    assert b"disk is full" in machine(script, town.path(), shelter.home, TASUKI)


def test_a_node_that_is_stopped_starts_again_on_a_full_disk(town, hq, shelter, machine):
    api.send_notice(hq, "給水", "15時から")
    town.carry(hq, shelter)
    api.check_in(shelter, "見本")
    shelter.close()
    card = town.path()
    machine(
        'mkdir "$1"; mount -t tmpfs -o size=24m none "$1"; cp -a "$2" "$1/home"', card, shelter.home
    )
    with Running(card / "home", prefix=machine.prefix) as running:
        running.wait_for("Ctrl")
    fill = 'cat /dev/zero >> "$1/filler" 2> /dev/null || true'
    machine(fill, card)
    with Running(card / "home", prefix=machine.prefix) as running:
        Home(hq.home)("ferry", "sync", running.address)
        machine(fill, card)
        running.kill()
    assert len(roll(hq)) == 1
    with Running(card / "home", prefix=machine.prefix) as running, urlopen(running.signage) as page:
        assert "給水" in page.read().decode()
