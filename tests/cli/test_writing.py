import pytest

from tests import files
from tests.command import Running, Terminal, found_hq
from tests.town import telegram

ORDER = ("alert", "send", "--template", "evacuate", "--hazard", "flood", "--district", "三根")


@pytest.fixture
def hq(tmp_path):
    return found_hq(tmp_path)


def test_an_order_is_previewed_sent_lifted_and_exported(hq, tmp_path):
    (tmp_path / "districts.csv").write_text("地区名,よみ\n三根,みつね\n", "cp932")
    (tmp_path / "map.png").write_bytes(files.png())
    hq("district", "import", tmp_path / "districts.csv")
    assert "Mitsune" in hq(*ORDER, "--preview").stdout
    assert hq.json("alert", "list") == []
    sent = hq.json(
        *ORDER,
        "--text",
        "学校へ",
        "--text-in",
        "en",
        "To the school",
        "--attach",
        tmp_path / "map.png",
    )
    assert (sent["level"], len(sent["languages"]), sent["regions"][0]["name"]) == (4, 7, "三根")
    document = sent["document_id"]
    assert "To the school" in hq("alert", "show", document).stdout
    hq(
        "alert",
        "export",
        document,
        "--format",
        "cap",
        "--out",
        tmp_path / "a.xml",
        "--attachments",
        tmp_path / "saved",
    )
    assert hq.json("alert", "inspect", tmp_path / "a.xml")["format"] == "cap"
    assert [file.read_bytes() for file in (tmp_path / "saved").iterdir()] == [files.png()]
    assert hq.json("alert", "lift", document, "--by", "当直")["state"] == "lifted"
    hq("log", "--out", tmp_path / "log.csv")
    assert "当直" in (tmp_path / "log.csv").read_text("utf-8")


@pytest.mark.parametrize(("answer", "count"), [("", 0), ("y", 1)])
def test_an_actual_order_is_previewed_and_asks_once_on_a_terminal(hq, answer, count):
    with Terminal("--home", hq.path, *ORDER) as terminal:
        assert "Lệnh sơ tán" in terminal.read_until("[y/N]")
        terminal.type(answer)
        assert terminal.process.wait(60) == 1 - count
    assert len(hq.json("alert", "list")) == count


def test_a_drill_does_not_ask(hq):
    with Terminal("--home", hq.path, *ORDER, "--exercise") as terminal:
        assert terminal.process.wait(60) == 0


def test_the_set_up_commands_list_what_they_were_given(hq, tmp_path):
    hq("district", "add", "三根", "--kana", "みつね", "--code", "501")
    assert hq.json("district", "list") == [{"code": "0501", "name": "三根", "kana": "ミツネ"}]
    assert "三根" in hq("district", "remove", "0501").stdout
    assert "321 小笠原諸島" in hq("regions", "--tsunami-region", "321").stdout
    assert "\n1     tornado" in hq("alert", "rank", "--set", "tornado", "1").stdout
    assert "Evacuation Order" in hq("alert", "templates").stdout
    hq("phrases", "export", "--out", tmp_path / "phrases.toml")
    assert hq("phrases", "import", tmp_path / "phrases.toml").stdout.startswith("0 ")


def test_no_export_replaces_a_join_file(hq, tmp_path):
    hq("enrol", "ferry", "車", "--out", tmp_path / "van")
    assert "own files" in hq("log", "--out", tmp_path / "van", code=1).stderr


def test_a_running_hq_relays_from_the_folder_in_its_settings(hq):
    (hq.path / "in").mkdir()
    with (hq.path / "tasuki.toml").open("a") as settings:
        settings.write('[[feeds]]\nsource = "in"\n')
    with Running(hq.path) as running:
        running.wait_until_up()
        (hq.path / "in/a.xml").write_bytes(telegram({"320": "62"}))
        running.wait_for("Relayed")
    assert [feed["source"] for feed in hq.json("status")["feeds"]] == ["in"]
    assert len(hq.json("alert", "list")) == 1


def test_the_desk_opens_on_a_terminal_and_says_so_without_one(hq):
    assert "needs a terminal" in hq("desk", code=1).stderr
    with Terminal("--home", hq.path, "desk") as terminal:
        terminal.read_until("New message")
        terminal.type("q")
        terminal.read_until("\x1b[?1049l")
        assert terminal.process.wait(60) == 0
