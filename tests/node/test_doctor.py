"""The checks of the machine and the home. Those of devices are beside the devices."""

import json
import shutil
import socket
from datetime import UTC, datetime, timedelta

import pytest

from kit import node as api
from kit.node import doctor, settings
from kit.node.membership import backups
from tests.command import ANY_PORT, Home, Running, tasuki
from tests.needs import program
from tests.town import START


def finding(node, name, text=ANY_PORT):
    (node.home / settings.FILE).write_text(text)
    [found] = [doctor.examine(node.home, it) for it in doctor.checks(node) if it.name == name]
    return found.state, found.advice.say("en") if found.advice else ""


def says(found, state, words):
    return found[0] == state and words in found[1]


def test_a_running_shelter_is_well_and_says_what_it_could_have(live_town):
    program("espeak-ng", "espeak-ng")
    shelter = live_town.add("shelter", "三根小学校")
    with Running(shelter.home) as running:
        running.wait_until_up()
        states = {it["name"]: it["state"] for it in Home(shelter.home).json("doctor")}
    for name in ("settings", "clock", "disk", "database", "keys", "run", "ports", "voices"):
        assert states[name] == "ok", name
    assert (states["tuner"], states["speaker"]) == ("missing", "missing")
    assert says(finding(shelter, "run"), "missing", "tasuki run")


def test_a_clock_is_unset_slow_or_merely_unconfirmed(hq, shelter):
    assert finding(hq, "clock") == finding(shelter, "clock") == ("ok", "")
    shelter.read_clock.restart()
    assert says(finding(shelter, "clock"), "missing", "2027-03-01 09:00")
    shelter.read_clock.set(START - timedelta(days=2))
    assert says(finding(shelter, "clock"), "broken", "2027-03-01 09:00 or later")
    hq.read_clock.set(datetime(1970, 1, 2, tzinfo=UTC))
    assert says(finding(hq, "clock"), "broken", "never set")


def test_a_disk_that_is_nearly_full_is_named_before_it_is(hq, monkeypatch):
    usage = shutil.disk_usage(hq.home)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=90 * 2**20))
    assert says(finding(hq, "disk"), "broken", "Only 90 MB")


@pytest.mark.parametrize("name", ["database", "keys", "one page"])
def test_a_home_that_is_damaged_gets_a_finding_and_not_only_a_refusal(hq, name):
    [(page,)] = hq.db.execute("SELECT rootpage FROM sqlite_schema WHERE name = 'log'")
    hq.close()
    file = hq.home / ("keys/signing_key.pem" if name == "keys" else "tasuki.db")
    with file.open("r+b") as opened:
        opened.seek((page - 1) * 4096 if name == "one page" else 0)
        opened.write(b"x" * 40)
    found = json.loads(Home(hq.home)("doctor", "--json", code=1).stdout)
    advice = {it["name"]: it["advice"] for it in found if it["state"] == "broken"}
    assert "damaged" in advice["keys" if name == "keys" else "database"]


def test_a_folder_that_is_no_home_is_told_how_to_become_one(tmp_path):
    assert "tasuki join" in tasuki("--home", tmp_path, "doctor", code=1).stderr


def test_keys_are_broken_if_others_can_read_them_or_hq_has_revoked_them(town, hq, shelter):
    (shelter.home / "keys/signing_key.pem").chmod(0o644)
    assert finding(shelter, "keys") == ("ok", ""), "the folder still keeps them out"
    shelter.home.chmod(0o755)
    assert says(finding(shelter, "keys"), "broken", "chmod")
    api.revoke(hq, shelter.member)
    town.carry(hq, shelter)
    assert says(finding(shelter, "keys"), "broken", "revoked")


def test_a_port_that_another_program_has_is_named(hq):
    assert finding(hq, "ports") == ("ok", "")
    with socket.create_server(("127.0.0.1", 0)) as other:
        address = f"127.0.0.1:{other.getsockname()[1]}"
        for taken in (
            ANY_PORT.replace("127.0.0.1:0", address, 1),
            address.join(ANY_PORT.rsplit("127.0.0.1:0", 1)),
        ):
            assert says(finding(hq, "ports", taken), "broken", f"{address} is already in use")


def test_fonts_are_asked_of_fontconfig(hq, tmp_path, monkeypatch):
    program("fc-list", "fontconfig")
    assert finding(hq, "fonts") == ("ok", "")
    (tmp_path / "fonts.conf").write_text("<fontconfig/>")
    monkeypatch.setenv("FONTCONFIG_FILE", str(tmp_path / "fonts.conf"))
    assert says(finding(hq, "fonts"), "missing", "Japanese, Chinese (simplified), Chinese")


def test_hq_is_reminded_of_its_backup_daily_while_people_shelter(town, hq):
    assert says(finding(hq, "backup"), "missing", "never")
    backups.back_up(hq, town.path(), "words")
    town.advance(days=2)
    assert finding(hq, "backup") == ("ok", "")
    api.check_in(hq, "見本 太郎")
    assert says(finding(hq, "backup"), "missing", "2027-03-01 09:00")


def test_a_tuner_is_opened_and_must_carry_this_town(town, other_town, hq, shelter):
    def tuned(source):
        return finding(shelter, "tuner", f"[[tuners]]\nsource = '{source}'")

    for office, name in ((hq, "ours.ts"), (other_town.hq, "theirs.ts")):
        Home(office.home)("broadcast", "mux", "--out", shelter.home / name)
    assert tuned("ours.ts") == ("ok", "")
    assert says(tuned("theirs.ts"), "missing", "not this town's")
    assert says(tuned("gone.ts"), "broken", "gone.ts")
    assert says(tuned("tasuki.toml"), "broken", "transport stream")
    assert says(tuned("{channel}.ts"), "missing", "tasuki run")


def test_a_scanner_a_camera_and_a_feed_that_are_not_there_are_named(hq):
    text = "[desk]\nscanner = '/dev/gone'\ncamera = '/dev/away'\n[[feeds]]\nsource = 'inbox'"
    for name, words in (("scanner", "/dev/gone"), ("camera", "/dev/away"), ("feed", "inbox")):
        assert says(finding(hq, name, text), "broken", words)
    (hq.home / "inbox").mkdir()
    assert finding(hq, "feed", text) == ("ok", "")
