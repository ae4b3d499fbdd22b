import csv

import pytest

from kit.alerts import areas, regions
from kit.alerts.grades import GRADES
from kit.alerts.jma import tsunami, weather
from kit.alerts.phrasebook import built_in
from kit.words import Refusal
from tests import needs


def code_table(name):
    return list(csv.reader(needs.corpus(f"jma-codes/{name}.csv").read_text("utf-8").splitlines()))


@pytest.mark.parametrize("code", ["282103", "280003", "999997", "134015", "012149", "131016"])
def test_published_codes_pass_their_check_digit(code):
    assert areas.parse(code) == code


def test_full_width_digits_are_the_same_code():
    assert areas.parse(" １３４０１５ ") == "134015"


@pytest.mark.parametrize(
    ("code", "cause"),
    [("134016", "check digit.* give 5"), ("13401", "6 digits"), ("480002", "prefecture")],
)
def test_a_wrong_code_is_refused_with_its_cause(code, cause):
    with pytest.raises(Refusal, match=cause):
        areas.parse(code)


@pytest.mark.parametrize(
    ("outer", "inner", "covered"),
    [
        ("999997", "282103", True),
        ("280003", "282103", True),
        ("282103", "280003", False),
        ("280003", "134015", False),
        ("281000", "282103", False),
        ("141003", "141313", False),  # a ward of Kawasaki is not in Yokohama
        ("131016", "131024", False),  # Tokyo's wards are municipalities
    ],
)
def test_which_area_covers_which(outer, inner, covered):
    assert areas.covers(outer, inner) is covered


def test_every_ward_in_jmas_table_lies_in_its_own_city_alone():
    rows = code_table("AreaInformationCity")
    wards = [(row[0][:5], row[1]) for row in rows if "市のうち" in row[1] and row[1].endswith("区")]
    assert len(wards) > 150
    cities = {row[0][:5]: row[1] for row in reversed(rows) if row[0][2] == "1" and row[0][4] == "0"}
    for ward, name in wards:
        around = [
            city_name
            for city, city_name in cities.items()
            if city != ward and areas.covers(areas.with_check_digit(city), f"{ward}0")
        ]
        assert ward in cities or len(around) == 1, name
        assert all(each.startswith(name.partition("のうち")[0]) for each in around), name


def test_our_tsunami_regions_are_exactly_jmas():
    theirs = {row[0] for row in code_table("AreaTsunami") if row[3].startswith("津波予報区")}
    assert {str(code) for code in range(1000) if regions.prefecture_of_coast(str(code))} == theirs


def test_every_jma_tsunami_code_has_the_severity_that_its_name_says():
    severities = {"大津波警報": "Extreme", "津波警報": "Severe", "津波注意報": "Moderate"}
    for code, name, _ in code_table("TsunamiWarning"):
        assert tsunami.grade(code).severity == severities.get(name.split("：")[0], "None"), name


def test_an_unknown_tsunami_code_is_a_warning_not_an_all_clear():
    assert tsunami.grade("54") == GRADES["tsunami_warning"]


def test_our_names_for_the_coasts_are_jmas():
    for code, name, _, use in code_table("AreaTsunami"):
        assert not use.startswith("津波予報区") or regions.name_coasts([code]) == f"{code} {name}"


def test_every_earthquake_region_lies_in_the_prefecture_that_jma_gives():
    rows = code_table("AreaForecastLocalE_AreaInformationCity_PointSeismicIntensity")
    pairs = {(row[0], row[3][:2]) for row in rows}
    assert len(pairs) > 180
    assert {(code, regions.prefecture_of_quake_region(code)[:2]) for code, _ in pairs} == pairs


def test_every_weather_code_has_the_hazard_and_class_that_jmas_name_says():
    classes = {
        "注意報": "advisory",
        "特別警報": "emergency",
        "危険警報": "danger",
        "警報": "warning",
    }
    named = [(code, name) for code, name, _ in code_table("WeatherWarning") if name.endswith("報")]
    assert len(named) > 30
    for code, name in named:
        hazard, ours = weather.CODES[code.zfill(2)]
        assert ours == next(it for ending, it in classes.items() if name.endswith(ending)), name
        assert built_in()[f"weather.{hazard}"]["ja"] in name or name == "その他の注意報"
