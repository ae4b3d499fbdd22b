import json
import re

import pytest

from kit.devices import tower_lamp
from kit.node import doctor, log, settings
from kit.node.equipment import exercises, health, switching
from kit.node.exchange import activity
from tests import needs
from tests.command import ANY_PORT, Home, Running, Terminal, eventually
from tests.node.equipment.rig import OFF, ON
from tests.town import telegram


def configure(node, *devices):
    (node.home / settings.FILE).write_bytes(
        ANY_PORT.encode()
        + "".join(
            "[[devices]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in it.items())
            for it in devices
        ).encode()
    )
    return settings.load(node.home)


def states(node):
    return {it.name: it.state for it in health.read_health(node)}


def test_a_hung_lamp_delays_no_relay_and_all_is_put_back_after_an_exercise_and_at_the_end(
    town, board, tower, monkeypatch
):
    monkeypatch.setattr(exercises, "CUE_SECONDS", 0)
    monkeypatch.setattr(tower_lamp, "_WAIT_SECONDS", 0.5)
    hq, heard, tower.answer = town.hq, [], b""
    wanted = configure(
        hq,
        {"kind": "lamp", "host": "127.0.0.1", "port": tower.port},
        {"kind": "flasher", "port": board.port},
        {"kind": "shaker", "port": board.port, "channel": 2},
    )
    with activity.published(hq.home), switching.running(hq, wanted, lambda _: None):
        town.issue(telegram({"320": "51"}))
        eventually(lambda: heard.extend(board.heard()) or {ON, "a0 02 01 a3"} <= set(heard))
        eventually(lambda: states(hq) == {"flasher": "well", "lamp": "faulty", "shaker": "well"})
        [lamp] = doctor.to_exercise(doctor.checks(hq), "lamp")
        tower.answer = b"\x06"
        eventually(lambda: town.advance(seconds=0.02) or states(hq)["lamp"] == "well")
        assert doctor.exercise(hq, lamp, "佐藤").state == "ok"
        shown = [it[18:26] for it in tower.heard]
        assert "01 00 00,00 01 00,00 00 01,00 00 00,02 00 00" in ",".join(shown)
        board.heard()
    assert {OFF, "a0 02 00 a2"} <= set(board.heard())
    assert set(states(hq).values()) == {"stopped"}


def test_a_lock_is_exercised_only_with_a_yes_and_that_is_logged(hq, board):
    configure(hq, {"kind": "lock", "name": "鍵箱", "port": board.port})
    home = Home(hq.home)
    assert "--yes" in home("doctor", "--exercise", "鍵箱", code=1).stderr
    assert "--yes" in home("doctor", "--exercise-all").stdout
    assert board.heard() == []
    home("doctor", "--exercise", "鍵箱", "--yes", "--by", "佐藤")
    assert board.heard() == [ON, OFF]
    assert log.read_log(hq)[-1].phrase.say("en") == "佐藤 exercised 鍵箱 with tasuki doctor."


def test_doctor_names_what_is_broken_and_moves_nothing_with_bad_settings(hq, board):
    home = Home(hq.home)
    configure(hq)
    assert home.json("doctor")[0] == {"name": "settings", "state": "ok", "advice": None}
    configure(hq, {"kind": "flasher", "port": f"{board.port}-gone"})
    assert re.search("flasher +BROKEN .*Plug in the relay", home("doctor", code=1).stdout)
    configure(hq, {"kind": "flasher", "port": board.port}, {"kind": "lock", "port": board.port})
    assert "channel of its own" in home("doctor", "--exercise-all", code=1).stdout
    assert board.heard() == []


@pytest.mark.drill
def test_hq_is_asked_first_and_a_running_shelter_opens_its_key_box(live_town, board):
    hq, shelter, heard = live_town.hq, live_town.add("shelter", "三根小学校"), []
    configure(shelter, {"kind": "lock", "port": board.port, "seconds": 0.1})
    with Running(shelter.home) as running:
        eventually(lambda: states(shelter) == {"lock": "well"})
        with Terminal("--home", hq.home, "alert", "operate", "unlock") as terminal:
            assert "Unlocking the Shelter" in terminal.read_until("[y/N]")
            terminal.type("y")
            assert terminal.process.wait(60) == 0
        live_town.carry(hq, shelter)
        eventually(lambda: heard.extend(board.heard()) or heard[-2:] == [ON, OFF])
        running.kill()
    assert states(shelter) == {"lock": "stopped"}


def test_doctor_says_what_a_shelter_lacks_to_be_heard_and_plays_a_chime(live_town):
    needs.program("espeak-ng", "espeak-ng")
    shelter = live_town.add("shelter", "三根小学校")
    home, file, heard = Home(shelter.home), shelter.home / "tasuki.toml", live_town.path()

    def states(**options):
        found = json.loads(home("doctor", "--json", **options).stdout)
        return {
            it["name"]: it["state"] for it in found if it["name"] in ("voices", "speaker", "fm")
        }

    file.write_text(f"{ANY_PORT}[voices]\nengines = []")
    assert states() == {"voices": "missing", "speaker": "missing"}
    file.write_text(
        f'{ANY_PORT}[speaker]\noutput = "exec:dd of={heard}"\n[fm]\noutput = "exec:false"'
    )
    assert states(code=1) == {"voices": "ok", "speaker": "ok", "fm": "broken"}
    assert not any(heard.read_bytes())
    home("doctor", "--exercise", "speaker")
    assert any(heard.read_bytes())
