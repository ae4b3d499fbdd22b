"""What a newcomer types by mistake is answered in their language, where they can see it."""

import os
import re
import signal

import click
import pytest

from kit import node as api
from kit.cli import bilingual
from kit.cli.console import Console
from kit.cli.main import tasuki
from kit.node.membership import enrolment
from tests.command import Home, Terminal
from tests.needs import ROOT


@pytest.mark.parametrize(
    ("call", "said"),
    [
        ("", "コマンドがありません"),
        ("alert", "コマンドがありません"),
        ("stauts", "もしかして: status"),
        ("status --jsno", "もしかして: --json"),
        ("status --home hq", "--home はコマンドの前に"),
        ("status --json=1", "--json に値は付けません"),
        ("backup --out", "--out の後に値を"),
        ("enrol shelter 三根 小学校 --out a", "「小学校」が余分です"),
        ("gateway limit 八丈町 千", "整数で"),
        ("broadcast mux --out a --seconds 0", "の間の数で"),
        ("ｓｔａｔｕｓ", "日本語入力を切って"),
        ("status ーーjson", "日本語入力を切って"),
        ("roll\u3000list", "日本語入力を切って"),
    ],
)
def test_a_wrong_call_is_explained_with_no_english(call, said, tmp_path):
    words = list(filter(None, call.split(" ")))
    with pytest.raises(click.UsageError) as raised:
        tasuki.main(words, "tasuki", obj=Console(tmp_path, "ja"), standalone_mode=False)
    complaint = bilingual.complaint(raised.value).say("ja")
    assert said in complaint
    assert not re.search("[A-Za-z]+ [a-z]+", complaint)


def test_on_a_terminal_the_cause_comes_after_the_help_that_would_scroll_it_away():
    with Terminal("stauts") as terminal:
        assert "doctor" in terminal.read_until("no command").partition("no command")[0]


def test_ctrl_c_while_the_command_is_still_loading_shows_no_traceback(tmp_path):
    (tmp_path / "platformdirs.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    path = os.pathsep.join([str(tmp_path), str(ROOT)])
    assert Home(tmp_path)("status", code=-signal.SIGINT, env={"PYTHONPATH": path}).stderr == ""


def test_doctor_names_its_checks_in_japanese(live_town):
    shelter = live_town.add("shelter", "三根小学校")
    (shelter.home / "tasuki.toml").write_text(
        'web.address = "127.0.0.1:0"\nferry.listen = "127.0.0.1:0"'
    )
    lines = Home(shelter.home)("--lang", "ja", "doctor").stdout.splitlines()
    assert len(lines) > 8
    assert [it for it in lines if re.match("[a-z]", it)] == []


def test_whoever_joins_twice_is_not_sent_to_make_a_second_home(town, hq):
    api.enrol(hq, "ferry", "配食車", own := town.path(".join"))
    api.enrol(hq, "ferry", "給水車", other := town.path(".join"))
    api.join_home(home := town.path(), own).close()
    assert "never use it for a second home" in Home(home)("join", own, code=1).stderr
    assert "--home" in Home(home)("join", other, code=1).stderr


def test_a_replacement_says_whether_it_takes_over_the_lost_nodes_roll(town, hq, shelter, second):
    def enrolled(name):
        member = api.enrol(hq, "shelter", name, town.path(".join"))
        said = enrolment.describe_succession(hq, member)
        return said.say("en") if said else ""

    assert enrolled("大賀郷公民館") == ""
    enrolment.revoke(hq, shelter.member)
    assert re.search("三根小 is a new shelter.*: 三根小学校$", enrolled("三根小"))
    assert enrolled("末吉公民館") == ""
    assert enrolled("三根小学校") == "It takes over the roll of 三根小学校."
    assert enrolled("樫立公民館") == ""
