"""JMA's own telegrams. Each expected value is model-read from the file's elements."""

from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from msgspec import structs

from kit.alerts import formats, lifecycle, wording, xmlfile
from kit.alerts.locality import Locality
from kit.alerts.phrasebook import LANGUAGES, Phrasebook
from kit.words import Refusal
from tests import files, needs

BOOK = Phrasebook()


def read(name):
    [path] = needs.corpus("alerts/jma").glob(f"*/{name}*")
    return formats.read(xmlfile.parse(path.read_bytes()))


def judge(names, area, quake=(), **after):
    messages = [read(name) for name in names.split()]
    at = max(message.reported for message in messages) + timedelta(**after)
    return lifecycle.judge(messages, Locality(area, quake_regions=quake), at)


@pytest.mark.parametrize(
    ("name", "area", "severity", "level", "rank", "title"),
    [
        ("15_08_02", "292010", "Extreme", None, 2, "大雨特別警報"),
        ("15_15_01", "364037", "Severe", None, 4, "高潮警報"),
        ("15_16_01", "012149", "MoreSevere", 4, 3, "レベル４土砂災害危険警報"),
        ("15_16_02", "262021", "MoreSevere", 4, 3, "レベル４高潮危険警報"),
        ("15_16_04", "012149", "Severe", None, 4, "暴風警報"),
        ("15_16_06", "012149", "Severe", None, 4, "大雪警報"),
        ("2026_vpww59", "134015", "Moderate", None, 5, "波浪注意報"),
        ("2026_vpww61", "011011", "Moderate", None, 5, "雷注意報"),  # a ward of Sapporo
        ("62_01_01", "292010", "Extreme", None, 2, "大雨特別警報"),
        ("17_02_01", "013315", "Severe", 4, 3, "土砂災害警戒情報"),
        ("2026_vxko_flood_lv3", "052019", "Moderate", 3, 4, "レベル３氾濫警報"),
        ("16_02_02", "412066", "Moderate", 3, 4, "レベル３氾濫警報"),
        ("91_01_01", "044211", "Minor", 2, 5, "レベル２氾濫注意報"),
        ("2026_vphw50", "141003", "Unknown", None, 4, "竜巻注意情報"),  # Yokohama is split
        ("45_01_01", "104256", "Moderate", None, 4, "噴火警報（火口周辺）"),
        ("45_02_01", "143821", "Extreme", None, 2, "噴火警報（居住地域）"),
        ("67_01_01", "204293", "Unknown", None, 2, "噴火速報"),
        ("37_01_01", "382035", "Moderate", None, 1, "緊急地震速報"),
        ("77_01_17", "382035", "Severe", None, 1, "緊急地震速報"),
        ("32-35_01_01", "221007", "Severe", None, 4, "強い地震がありました"),
        ("20210217140958", "042021", "None", None, 6, "地震がありました"),
        ("57_03_01", "111007", "None", None, 6, "埼玉県熱中症警戒アラート"),
        ("74_01_01", "392014", "None", None, 6, "南海トラフ地震臨時情報（調査中）"),
        ("80_01_01", "032026", "None", None, 6, "北海道・三陸沖後発地震注意情報"),
    ],
)
def test_each_kind_gives_the_areas_own_grade(name, area, severity, level, rank, title):
    [standing] = judge(name, area)
    grade = standing.grade
    assert (standing.state, grade.severity, grade.level, grade.rank) == (
        "in_force",
        severity,
        level,
        rank,
    )
    assert wording.in_every_language(standing, BOOK)[0].title == title


@pytest.mark.parametrize(
    "name",
    [
        "15_08_02",
        "17_02_01",
        "2026_vxko_flood_lv3",
        "2026_vphw50",
        "45_02_01",
        "37_01_01",
        "57_03_01",
        "82_01_01",
        "2026_vpfj50",
    ],
)
def test_a_telegram_for_a_far_place_is_for_elsewhere(name):
    assert judge(name, "472018")[0].state == "elsewhere"


@pytest.mark.parametrize(
    ("names", "area", "state"),
    [
        ("15_08_02 15_08_05", "292010", "lifted"),
        ("62_01_01 62_01_05", "292010", "lifted"),
        ("17_02_01 17_02_03", "013315", "lifted"),
        ("2026_vxko_flood_lv3 2026_vxko_flood_cancellation", "052019", "lifted"),
        ("37_01_01 37_01_03", "382035", "cancelled"),
        ("67_01_01 67_01_04 67_01_03", "204293", "cancelled"),
    ],
)
def test_an_ending_joins_its_document_and_is_announced(names, area, state):
    assert [(it.state, it.on_screen) for it in judge(names, area)] == [(state, True)]


@pytest.mark.parametrize(
    ("names", "area"),
    [
        ("15_12_01_161130_VPWW53 15_12_01_161130_VPWW54", "322024"),
        ("19_10_03 19_10_04", "112020"),
        ("37_01_01 77_01_04", "382035"),
        ("15_08_02 62_01_01", "292010"),
    ],
)
def test_twin_telegrams_show_once(names, area):
    assert sorted((it.on_screen, it.is_echo) for it in judge(names, area)) == [
        (False, True),
        (True, False),
    ]


def test_an_earthquake_is_judged_by_the_towns_own_region():
    assert judge("37_01_01", "382035", ("622",))[0].regions[0].intensity == "5-"
    assert judge("37_01_01", "382027", ("620",))[0].grade.severity == "Minor"
    assert judge("20210217140958", "042021", ("358",))[0].state == "elsewhere"


@pytest.mark.parametrize(
    ("name", "area", "minutes"),
    [
        ("37_01_01", "382035", 5),
        ("19_05_01", "131016", 74 + 60),
        ("20210217140958", "042021", 48 * 60),
    ],
)
def test_short_lived_kinds_expire_on_time(name, area, minutes):
    assert [judge(name, area, minutes=minutes + it)[0].state for it in (-1, 0)] == [
        "in_force",
        "expired",
    ]


def test_tsunami_heights_and_arrival_times_are_read_and_worded():
    regions = {region.code: region for region in read("32-39_11_02").regions}
    assert (regions["210"].height, regions["210"].arrival) == ("huge", "arriving")
    assert (regions["220"].at, regions["320"].height) == (
        datetime.fromisoformat("2011-03-11T15:00+09:00"),
        "high",
    )
    assert {"10+", "3", "1", "<0.2"} <= {
        it.height for it in read("32-39_11_11").regions + read("32-39_11_09").regions
    }
    [standing] = judge("32-39_11_02", "042021")
    assert wording.in_every_language(standing, BOOK)[0].details == (
        "宮城県：第1波 03/11 15:00、予想される高さ 巨大",
    )


def test_a_correction_shows_its_reason():
    [standing] = judge("67_01_01 67_01_03", "204293")
    assert (
        "理由：噴火時刻を１１時５２分に修正" in wording.in_every_language(standing, BOOK)[0].details
    )


def test_every_grade_in_the_corpus_has_seven_wordings_and_none_passes_for_an_order():
    seen = set()
    for path in needs.corpus("alerts/jma").glob("*/*"):
        message = formats.read(xmlfile.parse(path.read_bytes()))
        for region in message.regions or ():
            if (key := (region.grade, region.hazard)) not in seen and wording.is_fixed(
                region.grade, BOOK
            ):
                seen.add(key)
                said = [
                    wording.graded(wording.Voice(BOOK, it), region.grade, [region])
                    for it in LANGUAGES
                ]
                assert len({it.text for it in said}) == 7, key
                assert "避難指示" not in said[0].title + said[0].text
    assert len(seen) > 50
    assert "避難指示" not in "".join(
        wording.lines(wording.in_every_language(judge("15_16_01", "012149")[0], BOOK)[0], BOOK)
    )


def test_a_code_or_a_series_that_jma_adds_later_is_a_warning():
    for title, code in ((files.NEW_RAIN, "99"), ("気象警報・注意報（Ｒ０６）（新種）", "05")):
        [region] = formats.read(xmlfile.parse(files.weather(title, [code]))).regions
        assert region.grade.name == "weather_warning"


def test_a_warning_that_lost_its_list_lifts_nothing():
    with pytest.raises(Refusal, match="Body/Warning"):
        formats.read(
            xmlfile.parse(files.weather(files.OLD, ["03"]).replace("市町村等".encode(), b"x"))
        )


def test_a_nationwide_summary_of_over_four_mebibytes_is_read():
    data = files.weather("気象警報・注意報（Ｒ０６）（集約通報）", ["03", "14", "15"])
    start, end = data.index(b"<Item>"), data.index(b"</Warning>")
    large = data[:start] + data[start:end] * 16_000 + data[end:]
    assert len(large) > 4 * 2**20
    assert len(formats.read(xmlfile.parse(large)).regions) == 48_000


@pytest.mark.parametrize(
    ("names", "area", "titles"),
    [
        ("62_01_01 15_08_05", "292010", []),
        ("20210217140808 20210217140958", "072010", ["地震がありました"]),
        ("74_01_01 74_01_07", "392014", ["南海トラフ地震臨時情報（調査終了）"]),
        ("45_01_01 45_03_01", "104256", ["噴火警報（火口周辺）"]),
        ("2026_vxko_flood_cancellation", "052027", []),
    ],
)
def test_nothing_stale_twice_told_or_falsely_reassuring_is_shown(names, area, titles):
    shown = [it for it in judge(names, area, hours=2) if it.on_screen]
    assert [wording.in_every_language(it, BOOK)[0].title for it in shown] == titles


def test_a_comment_for_level_4_is_not_shown_at_level_2():
    def says_leave(area):
        [standing] = judge("15_17_01_250630_VPWW56", area)
        said = wording.lines(wording.in_every_language(standing, BOOK)[0], BOOK)
        return standing.grade.level, "避難が必要となる" in "".join(said)

    assert says_leave("322016") == (2, False)
    assert says_leave("322091") == (4, True)


def test_of_two_reports_of_one_earthquake_the_stronger_shaking_is_told():
    full, flash = read("20210217140958"), read("20210217140808")
    stronger = tuple(structs.replace(it, intensity="4") for it in flash.regions)
    judged = lifecycle.judge(
        [full, replace(flash, regions=stronger)], Locality("072010"), full.sent
    )
    assert [it.regions[0].intensity for it in judged if it.on_screen] == ["4"]
