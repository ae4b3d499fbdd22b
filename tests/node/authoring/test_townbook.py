import pytest

from kit import node as api
from kit.node import Refusal
from kit.node.authoring import townbook
from tests.town import send, states, telegram, titles

TABLE = "コード,地区名,よみがな\n0501,髙根,たかね\n0502,大賀郷,オオカゴウ\n"
DISTRICTS = [("0501", "髙根", "タカネ"), ("0502", "大賀郷", "オオカゴウ")]


def districts(node):
    return [(it.code, it.name, it.kana) for it in node.roster.districts]


@pytest.fixture
def saved(town):
    def save(data):
        (file := town.path(".txt")).write_bytes(data if isinstance(data, bytes) else data.encode())
        return file

    return save


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(TABLE.encode("utf-8-sig"), id="BOM"),
        pytest.param(TABLE.replace("\n", "\r\n").encode("cp932"), id="Excel's CSV"),
        pytest.param(TABLE.replace(",", "\t").encode("utf-16"), id="Excel's Unicode text"),
        pytest.param(
            f"地区名,,\n令和8年4月,,\n\n{TABLE},,\n合計,2,\n", id="title, blank and total rows"
        ),
        pytest.param(
            "Kana; Name ;CODE\nﾀｶﾈ;髙根;501\nおおかごう;大賀郷;５０２", id="English, and zeros lost"
        ),
    ],
)
def test_a_district_list_reads_the_same_however_it_was_saved_and_however_often(
    town, hq, shelter, saved, data
):
    for _ in range(2):
        assert townbook.import_districts(hq, saved(data)) == (2, [])
    town.carry(hq, shelter)
    assert districts(shelter) == DISTRICTS


def test_a_bad_row_is_named_by_its_number_and_the_rest_are_taken(hq, saved):
    taken, refused = townbook.import_districts(
        hq, saved(f"{TABLE}x,末吉,\n0501,樫立,\n0503,,なし\n,中之郷,\n")
    )
    assert [str(it).split(": ")[1] for it in refused] == ["row 4", "row 5", "row 6"]
    assert (taken, districts(hq)[2]) == (3, ("0001", "中之郷", ""))


def test_two_districts_of_one_name_and_one_called_the_whole_area_are_refused(hq, saved):
    _, refused = townbook.import_districts(
        hq, saved("地区名,よみ\n本町,ほんちょう\n本町,もとまち\n全域,")
    )
    assert ["in row 2 too" in str(refused[0]), "whole town" in str(refused[1])] == [True, True]
    assert districts(hq) == [("0001", "本町", "ホンチョウ")]


def test_a_phrase_changed_in_japanese_alone_is_pointed_out(hq, saved):
    changed = '[hazard.flood]\ntext = {ja = "2階へ"}\ntitle = {ja = "水害", en = "flooding"}'
    townbook.import_phrases(hq, saved(changed))
    assert townbook.untranslated_changes(hq) == ["hazard.flood.text"]


def test_a_name_broken_over_lines_or_tabs_becomes_one_line(hq, saved):
    townbook.import_districts(hq, saved('地区名\n"三根\r\n\t上"'))
    assert districts(hq) == [("0001", "三根 上", "")]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("a,b\n1,2", "No header"),
        (b"PK\x03\x04", "workbook"),
        ("", "empty"),
        (b"\x81", "Line 1 is damaged"),
    ],
)
def test_a_file_that_is_no_district_list_is_refused(hq, saved, data, cause):
    with pytest.raises(Refusal, match=cause):
        townbook.import_districts(hq, saved(data))


def test_a_corrected_phrase_is_used_at_the_shelters_for_jmas_warnings_too(town, hq, shelter, saved):
    townbook.export_phrases(hq, file := town.path(".toml"))
    assert townbook.import_phrases(hq, file) == 0
    edited = file.read_text("utf-8").replace("Lưu ý sóng thần", "Chú ý sóng thần")
    assert townbook.import_phrases(hq, saved(edited.encode("utf-16"))) == 1
    town.issue(telegram({"320": "62"}))
    town.carry(hq, shelter)
    assert api.list_alerts(shelter)[0].wording("vi").title == "Chú ý sóng thần"


def test_a_town_adds_a_template_and_a_hazard_and_what_it_leaves_out_is_marked(hq, saved):
    added = """
    [notice.laundry]
    title = { ja = "洗濯", en = "Laundry" }
    text = { ja = "洗濯ができます。", en = "You can wash clothes." }
    [hazard.bear]
    title.ja = "クマ"
    text.ja = "外に出ないでください。"
    """
    townbook.import_phrases(hq, saved(added))
    notice = send(hq, "洗濯")
    assert (notice.wording("en").text, notice.wording("ko").untranslated) == (
        "You can wash clothes.",
        "洗濯ができます。",
    )
    order = send(hq, "restricted", hazard="bear", districts=["all"])
    assert order.wording("en").untranslated == "外に出ないでください。"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[grade.evacuat.title]\nja = "x"', "no phrase"),
        ('[word.notice]\nfr = "x"', "not a language"),
        ('[word.exercise]\nen = "DRILL"', "blanks: {title}"),
        ('[word.notice]\nen = "{title}"', "blanks: -"),
        ('[notice.a.title]\nja = "x"', "notice.a.text. needs a Japanese"),
        ('[word.notice]\nja = "\\u001b"', "U.001B"),
        ("[word", "line 1|end of document"),
        ("version = 2", "newer"),
        ("", "empty"),
    ],
)
def test_a_slip_in_a_phrase_file_is_named_and_changes_nothing(hq, saved, text, cause):
    with pytest.raises(Refusal, match=cause):
        townbook.import_phrases(hq, saved(text))
    assert hq.roster.phrases == {}


def test_a_wrong_region_can_be_put_right_and_the_missed_warning_then_goes_out(make_town):
    town = make_town(regions=["312"])
    shelter = town.add("shelter", "甲")
    town.issue(telegram({"320": "62"}))
    assert states(town.hq) == ["elsewhere"]
    townbook.set_regions(town.hq, ["320"], None)
    town.carry(town.hq, shelter)
    assert states(shelter) == ["in_force"]


def test_the_towns_ranks_reach_its_shelters(town, hq, shelter):
    town.issue(telegram({"320": "62"}))
    send(hq, "evacuate", hazard="flood", districts=["all"])
    townbook.set_rank(hq, "tsunami_advisory", 2)
    town.carry(hq, shelter)
    assert titles(shelter)[0] == "表題"
    with pytest.raises(Refusal, match="Only HQ"):
        townbook.set_rank(shelter, "tornado", 1)
