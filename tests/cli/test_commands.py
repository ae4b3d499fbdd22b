import json
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import click
import pytest

from kit.cli import bilingual
from kit.cli.console import Console
from kit.cli.main import tasuki as root_command
from scripts.command_reference import contexts
from tests.command import ENVIRONMENT, LOOPBACK, TASUKI, Home, Terminal, found_hq, tasuki
from tests.town import bundle_files, telegram

ESCAPES = "見本\x1b[2J\x9b0m\u202e\n二行目"


@pytest.fixture
def hq(tmp_path):
    return found_hq(tmp_path)


@pytest.fixture
def shelter(hq):
    return hq.enrol("shelter", "三根小学校")


def test_json_has_the_promised_keys_and_the_same_values_in_either_language(hq, tmp_path):
    file = tmp_path / "telegram.xml"
    file.write_bytes(telegram({"320": "51"}))
    hq("alert", "import", file)
    person = hq.json("roll", "checkin", "--name", "髙橋", "--kana", "ﾀｶﾊｼ", "--birth", "S25.4.1")
    assert person.items() >= {
        "name": "髙橋", "kana": "タカハシ", "birth": "1950-04-01", "shelter": "八丈町",
        "present": True, "household": None,
    }.items()  # fmt: skip
    inspected = json.loads(tasuki("alert", "inspect", file, "--json").stdout)
    assert inspected.items() >= {
        "document_id": "jma-tsunami-actual-1", "format": "jma", "status": "actual",
        "type": "report", "sent": "2027-03-01T09:00:00+09:00", "title": "表題",
        "headline": "見出し",
    }.items()  # fmt: skip
    [listed] = hq.json("alert", "list")
    assert listed.items() >= (inspected | {
        "languages": listed["languages"],
        "format": "edxl", "severity": "Severe", "level": None, "rank": 2, "state": "in_force",
        "via": ["import"],
    }).items()  # fmt: skip
    assert hq.json("status").items() >= {
        "role": "hq", "name": "八丈町", "area": "134015", "present": 1, "waiting": 1,
    }.items()  # fmt: skip
    for command in ("status", "alert list", "roll list", "nodes", "log"):
        assert hq.json("--lang", "ja", *command.split()) == hq.json(*command.split())


def test_a_notice_is_sent_updated_expired_and_cancelled(hq):
    sent = hq.json("alert", "send", "--title", "給水", "--text", "15時から", "--exercise")
    updated = hq.json("alert", "update", sent["document_id"][:8], "--text", "16時から")
    assert (updated["title"], updated["revision"], updated["status"]) == ("給水", 2, "exercise")
    assert "[DRILL] 給水" in hq("alert", "list").stdout
    assert hq.json("alert", "list", "--at", "2999-01-01T00:00") == []
    hq("alert", "cancel", sent["document_id"], "--reason", "中止")
    assert [each["state"] for each in hq.json("alert", "list", "--all")] == ["cancelled"]


def test_bad_files_are_each_named_and_the_rest_of_the_batch_goes_through(hq, tmp_path):
    (tmp_path / "note.txt").write_text("not XML")
    (tmp_path / "cut.xml").write_bytes(telegram({"320": "51"})[:300])
    (tmp_path / "good.xml").write_bytes(telegram({"320": "51"}))
    files = ["note.txt", "cut.xml", "gone.xml", ".", "good.xml"]
    errors = hq("alert", "import", *files, code=1, cwd=tmp_path).stderr.splitlines()
    assert [line.split(": ")[1] for line in errors] == files[:-1]
    assert len({line.split(": ", 2)[2] for line in errors}) == 4
    assert len(hq.json("alert", "list")) == 1


def test_a_half_written_bundle_is_named_and_the_rest_is_taken(hq, shelter, tmp_path):
    for title in ("一", "二"):
        hq("alert", "send", "--title", title, "--text", "本文")
    hq("ferry", "sync", tmp_path / "stick")
    cut = max(bundle_files(tmp_path / "stick"), key=lambda file: file.stat().st_size)
    cut.write_bytes(cut.read_bytes()[:500])
    assert cut.name in shelter("ferry", "sync", tmp_path / "stick", code=1).stderr
    assert len(shelter.json("alert", "list")) == 1


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("", 2, "Missing command"),
        ("frobnicate", 2, "no command frobnicate"),
        ("alert send --title a", 2, "--text is needed"),
        ("enrol king a --out a", 2, "must be one of"),
        ("alert list --at soon", 2, "soon is not a time"),
        ("run --web 8080", 2, "HOST:PORT"),
        ("status --json", 1, "not a Tasuki home"),
        ("init --name a --area 134016", 1, "check digit"),
        ("join nothing.join", 1, "nothing.join"),
        ("ferry sync 127.0.0.1:4556", 1, "not a Tasuki home"),
    ],
)
def test_a_failure_says_why_on_standard_error_and_leaves_nothing(tmp_path, arguments, code, cause):
    done = Home(tmp_path / "home")(*arguments.split(), code=code, cwd=tmp_path)
    assert cause in done.stderr.splitlines()[0]
    assert done.stdout == ""
    assert list(tmp_path.iterdir()) == []


def test_the_locale_picks_the_language_and_the_environment_the_home(hq):
    env = {"LC_ALL": "ja_JP.UTF-8", "TASUKI_HOME": str(hq.path)}
    assert "本部" in tasuki("status", env=env).stdout
    assert "本部" not in tasuki("--lang", "en", "status", env=env).stdout


def test_a_name_cannot_drive_the_terminal_and_is_kept_as_typed(hq):
    shown = hq("roll", "checkin", "--name", ESCAPES).stdout + hq("roll", "list").stdout
    as_json = hq("roll", "list", "--json").stdout
    assert not set("\x1b\x9b\u202e") & set(shown + as_json)
    assert json.loads(as_json)[0]["name"] == ESCAPES


@pytest.mark.parametrize("encoding", ["ascii", "cp932"])
def test_json_is_still_json_on_a_terminal_that_lacks_a_names_letters(hq, encoding):
    hq("roll", "checkin", "--name", "Trần Bé 𠮷田")
    listed = hq("roll", "list", "--json", env={"PYTHONIOENCODING": encoding}).stdout
    assert json.loads(listed)[0]["name"] == "Trần Bé 𠮷田"


def test_desks_working_at_once_lose_nobody(hq, shelter, tmp_path):
    names = [f"見本 {number}" for number in range(6)]
    calls = [("roll", "checkin", "--name", name) for name in names]
    calls[2:2] = [("ferry", "sync", tmp_path / "stick")] * 2
    with ThreadPoolExecutor(len(calls)) as pool:
        list(pool.map(lambda call: shelter(*call), calls))
    for node in (shelter, hq):
        node("ferry", "sync", tmp_path / "stick")
    assert sorted(person["name"] for person in hq.json("roll", "list")) == names


@pytest.mark.parametrize(("answer", "revoked"), [("", False), ("y", True)])
def test_revoking_asks_first_on_a_terminal(hq, shelter, answer, revoked):
    with Terminal("--home", hq.path, "revoke", "三根小学校") as terminal:
        terminal.read_until("[y/N]")
        terminal.type(answer)
        assert terminal.process.wait(60) == (0 if revoked else 1)
    assert [node["revoked"] for node in hq.json("nodes")] == [False, revoked]


@pytest.mark.parametrize("option", ["--web", "--listen"])
def test_a_port_in_use_is_named(hq, option):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        refused = hq("run", "--web", "127.0.0.1:0", *LOOPBACK, option, address, code=1).stderr
    assert address in refused
    assert option in refused


def test_a_damaged_database_is_named_and_left_alone(hq):
    database = hq.path / "tasuki.db"
    database.write_bytes(b"rain got in " * 1000)
    assert "damaged" in hq("status", code=1).stderr
    assert database.read_bytes() == b"rain got in " * 1000


def test_a_reader_that_goes_away_causes_no_traceback(hq):
    with subprocess.Popen(
        [TASUKI, "--home", hq.path, "status"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=ENVIRONMENT,
    ) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_every_command_has_help_in_both_languages():
    for ctx in contexts(click.Context(root_command, info_name="tasuki")):
        english, japanese = (bilingual.help_text(ctx, Console(language=it)) for it in ("en", "ja"))
        assert english != japanese
        assert not japanese.isascii()
