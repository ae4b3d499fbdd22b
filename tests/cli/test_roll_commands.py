import json

import pytest

from tests import needs
from tests.command import Home


@pytest.fixture
def homes(live_town):
    nodes = (live_town.hq, *(live_town.add("shelter", it) for it in ("三根小学校", "末吉公民館")))
    return [Home(node.home) for node in nodes]


@pytest.mark.parametrize(
    "name", ["clean.csv", "excel_cp932.csv", "unicode_text.txt", "workbook.xlsx"]
)
def test_a_real_roll_gives_the_expected_people_however_often_it_is_imported(homes, name):
    _, shelter, _ = homes
    assert [
        shelter.json("roll", "import", needs.corpus("rolls") / name)["added"] for _ in "12"
    ] == [6, 0]
    expected = json.loads(needs.corpus("rolls/expected.json").read_text())
    listed = shelter.json("roll", "list")
    assert [{key: it[key] for key in expected[0]} for it in listed if it["present"]] == expected


def test_rows_that_cannot_be_read_are_named_and_the_rest_are_taken(tmp_path, homes):
    (file := tmp_path / "名簿.csv").write_text(
        "氏名,生年月日\n甲,1950-04-01\n,1960-01-01\n丙,04/05/1970\n"
    )
    errors = homes[1]("roll", "import", file, code=1).stderr.splitlines()
    assert [
        ("名簿.csv" in it, f"ow {row}" in it) for it, row in zip(errors, (3, 4), strict=True)
    ] == [(True, True)] * 2
    assert [it["name"] for it in homes[1].json("roll", "list")] == ["甲", "丙"]


def test_what_was_skipped_or_marked_is_told_and_is_no_failure(tmp_path, homes):
    (file := tmp_path / "名簿.csv").write_text("氏名,備考\n【教室】,\n甲,DVから避難\n")
    told = homes[1]("roll", "import", file).stderr.splitlines()
    assert ["教室" in told[0], "protected" in told[1]] == [True, True]
    assert [(it["name"], it["protected"]) for it in homes[1].json("roll", "list")] == [("甲", True)]


def test_a_picture_of_a_pass_moves_someone_who_then_counts_once(tmp_path, homes):
    hq, first, second = homes
    it = first.json("roll", "checkin", "--name", "甲", "--consent", "--need", "medical")
    first("roll", "checkin", "--name", "乙", "--with", it["id"])
    first("roll", "pass", it["id"], "--household", "--out", picture := tmp_path / "pass.png")
    poster = needs.corpus("qr/qrcode-1_2.png")
    done = second("roll", "scan", poster, picture, picture, "--only", "甲", "--json", code=1)
    assert (
        [each["id"] for each in json.loads(done.stdout)],
        "not a shelter pass" in done.stderr,
    ) == ([it["id"]], True)
    for home in (second, first, hq, first):
        home("ferry", "sync", tmp_path / "stick")
    assert [(it["name"], it["present"]) for it in hq.json("shelter", "counts")][1:] == [
        ("三根小学校", 1),
        ("末吉公民館", 1),
    ]
    assert [it["shelter"] for it in first.json("roll", "enquire", "甲")] == ["末吉公民館"]


def test_hq_joins_duplicates_answers_a_request_and_closes_the_incident(tmp_path, homes):
    hq, shelter, _ = homes
    for name in ("髙橋 一郎", "高橋一郎"):
        shelter("roll", "checkin", "--name", name, "--birth", "S25.4.1")
    shelter("request", "send", "water", "20")
    for home in (shelter, hq):
        home("ferry", "sync", tmp_path / "stick")
    [pair], [request] = hq.json("roll", "duplicates"), hq.json("request", "list")
    hq("roll", "join", pair["one"]["id"], pair["other"]["id"])
    hq("request", "answer", request["id"], "coming", "--text", "15時")
    assert "On its way 15時" in hq("request", "list").stdout
    assert "still checked in (1)" in hq("incident", "close", code=1).stderr
    hq("incident", "close", "--force")
    [past] = hq.json("incident", "list")
    assert (past["totals"]["三根小学校"]["present"], hq.json("roll", "list")) == (1, [])
