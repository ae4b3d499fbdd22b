import json
import re

import pytest

from kit import node as api
from kit.demo import live, proofreading, scenarios, shows
from kit.node.drilling import drill_reports, drills
from kit.words import Refusal
from tests.command import tasuki
from tests.needs import ROOT
from tests.town import telegram

TOWN = """version = 1
title = { ja = "試し", en = "A try" }
[town]
name = "見本町"
area = "134015"
nodes = [{ name = "学校", role = "shelter" }, { name = "車", role = "ferry" }]
[[scene]]
minute = 5
title = { ja = "一", en = "One" }
"""
MEAL = '{ do = "send", id = "meal", template = "meals" }'


def written(folder, *steps, head=TOWN):
    (folder / "ours.toml").write_text(f"{head}steps = [{', '.join(steps)}]\n")
    return folder / "ours.toml"


def rehearse(wanted, told=None):
    tell = (told if told is not None else []).append
    return shows.rehearse(scenarios.find(str(wanted)), tell=tell, pause=lambda: None)


def test_three_drills_ship_and_none_has_a_mistake(hq):
    listed = json.loads(tasuki("drill", "list", "--json").stdout)
    assert [it["name"] for it in listed] == ["earthquake", "island", "trial"]
    for it in listed:
        proofreading.check_story(scenario := scenarios.find(it["name"]))
        proofreading.check_messages(scenario, hq)


def test_the_earthquake_ends_in_a_report_with_one_shelter_cut_off_and_touches_no_home(tmp_path):
    env = {"TMPDIR": str(tmp_path), "TASUKI_HOME": str(tmp_path / "home")}
    report = json.loads(tasuki("drill", "play", "earthquake", "--json", env=env).stdout)
    order = report["messages"][0]["arrivals"]
    assert [(it["state"], it["minute"], it["via"]) for it in order] == [
        ("arrived", 0, "ferry"),
        ("arrived", 30, "ferry"),
        ("missing", None, None),
    ]
    nodes = [(it["cut_off"], it["checked_in"], it["at_hq"]) for it in report["nodes"]]
    assert nodes == [(False, 2, 2), (False, 1, 1), (True, 2, 0)]
    assert (report["passed"], list(tmp_path.iterdir())) == (True, [])


def test_everything_reaches_the_island_by_broadcast_and_nothing_comes_back():
    played = rehearse("island")
    assert [it.line for it in played.checks if it.has_failed] == []
    assert {it.via for sent in played.report.messages for it in sent.arrivals} == {"broadcast"}
    assert [(it.cut_off, it.last_heard) for it in played.report.nodes] == [(False, None)] * 2


def test_each_expectation_can_fail_and_the_report_is_still_given(tmp_path):
    file = written(
        tmp_path,
        '{ do = "send", id = "go", template = "evacuate", hazard = "fire", districts = ["all"] }',
        '{ do = "ferry", to = ["学校"], shows = "go" }',
        '{ expect = "receipts" }',
        '{ do = "stick", from = "hq", to = "学校" }',
        '{ expect = "missing", at = "学校", message = "go" }',
        '{ expect = "cut_off", at = "学校" }',
        '{ do = "check_in", at = "学校", people = [{ name = "見本 太郎" }] }',
        '{ expect = "nothing_new" }',
        '{ expect = "cleared" }',
        '{ expect = "roll", of = "学校", known = 1 }',
        '{ do = "lift", messages = ["go"] }',
        '{ expect = "lifted", at = ["学校"] }',
    )
    done = tasuki("drill", "play", file, code=1)
    failed = {int(it) for it in re.findall(r"ours.toml: scene 1, step (\d+)", done.stderr)}
    assert failed == {2, 3, 5, 6, 8, 9, 10, 12}
    assert re.search("学校 +MISSING", done.stdout)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ('"ferry"', "either `do` or `expect`"),
        ('{ do = "fly" }', "fly"),
        ('{ do = "ferry", to = ["学校"], show = "meal" }', "unknown field `show`"),
        ('{ do = "ferry", to = ["役場"] }', "no node named 役場"),
        ('{ do = "ferry", to = ["学校"], shows = "lunch" }', "id lunch"),
        ('{ do = "stick", from = "学校", to = "hq", shows = "meal" }', "needs a shelter"),
        ('{ do = "television", at = "学校", shows = "meal" }', "no television"),
        ('{ do = "check_in", at = "車", people = [{ name = "見本" }] }', "its role is"),
        ('{ do = "check_in", at = "学校", people = [{ name = " " }] }', "name"),
        ('{ do = "check_out", at = "学校", name = "見本" }', "named 見本"),
        ('{ do = "warn", id = "wave" }', "tsunami region"),
        (MEAL, "used twice"),
        ('{ do = "send", id = "it", template = "picnic" }', "picnic"),
        ('{ do = "send", id = "it", template = "meals", exercise = false }', "exercise"),
        ('{ do = "lift", messages = ["meal"] }', "lift"),
    ],
)
def test_a_mistake_is_refused_by_its_step_before_anything_is_played(tmp_path, step, cause):
    told = []
    with pytest.raises(Refusal, match=f"ours.toml: scene 1, step 2: .*{cause}"):
        rehearse(written(tmp_path, MEAL, step), told)
    assert told == []


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2", "newer"),
        (', en = "A try"', "", "`en`"),
        ('"134015"', '"99"', "99"),
        ('name = "車"', 'name = "学校"', "twice"),
        ("[town]", "[town", "TOML"),
    ],
)
def test_so_is_a_mistake_outside_the_steps(tmp_path, old, new, cause):
    with pytest.raises(Refusal, match=f"ours.toml: .*{cause}"):
        rehearse(written(tmp_path, MEAL, head=TOWN.replace(old, new)))


def test_the_manuals_example_plays(tmp_path):
    [block] = re.findall("```toml\n(.*?)```", (ROOT / "docs/drills.md").read_text(), re.DOTALL)
    (tmp_path / "ours.toml").write_text(block, "cp932")
    assert [it.line for it in rehearse(tmp_path / "ours.toml").checks if it.has_failed] == []


def test_live_it_sends_exercises_at_their_minutes_and_tells_staff_the_rest(town, hq, districts):
    told, began = [], hq.now().wall
    live.play(hq, scenarios.find("trial"), tell=told.append, wait=lambda _: town.advance(minutes=5))
    minutes = [(it.sent - began).seconds // 60 for it in drill_reports.at_hq(hq).messages]
    assert (minutes, api.list_people(hq)) == ([0, 10, 35, 60, 75, 75], [])
    said = "\n".join(it.say("en") for it in told)
    assert "Drive the ferry to: HQ, 避難所X, 避難所Y" in said
    assert "whole area: 港, 浜" in said
    assert {it.message.status for it in api.list_alerts(hq, everything=True)} == {"exercise"}
    drills.end(hq)
    assert not any(it.on_screen for it in api.list_alerts(hq, everything=True))


def test_live_it_can_be_played_again_at_once(town, hq, tmp_path):
    file = written(tmp_path, '{ do = "warn", id = "wave" }')
    for _ in range(2):
        live.play(hq, scenarios.read(file), tell=[].append, wait=lambda _: town.advance(minutes=5))
        assert [it.message.kind for it in api.list_alerts(hq)] == ["tsunami"]
        drills.end(hq)


def test_live_a_real_warning_stops_the_script(town, hq):
    def wait(_):
        town.advance(minutes=5)
        town.issue(telegram({"320": "51"}, hq.now().wall))

    with pytest.raises(Refusal, match="rest of the scenario is not sent"):
        live.play(hq, scenarios.find("trial"), tell=[].append, wait=wait)
    assert [it.message.status for it in api.list_alerts(hq)] == ["actual"]


def test_live_a_mistake_begins_no_drill(hq, tmp_path):
    file = written(tmp_path, MEAL, '{ do = "send", id = "it", template = "picnic" }')
    with pytest.raises(Refusal, match="step 2"):
        live.play(hq, scenarios.read(file), tell=[].append, wait=[].append)
    assert (hq.roster.drills, api.list_alerts(hq)) == ({}, [])
