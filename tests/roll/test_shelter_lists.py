import json

import pytest

from kit.roll import shelter_lists
from kit.roll.shelter_lists import Site
from kit.words import Refusal
from tests.needs import corpus


def read(text):
    sites, problems = shelter_lists.read(text.encode())
    return sites, [it.say("en") for it in problems]


@pytest.mark.parametrize(
    ("file", "count", "name", "latitude", "capacity"),
    [
        ("122033_103_evacuation_space.csv", 121, "県立国分高校", 35.75359, None),
        ("gsi_evacuation_134015.json", 23, "樫立公民館", 33.071567, None),
        ("gsi_evacuation_172057.json", 35, "みさき小学校", 37.486845, None),
        ("gsi_evacuation_282103.json", 72, "県立加古川東高等学校", 34.761888, None),
        ("open_shelter_Nanao-shi_2024-01-09-1800.csv", 29, "山王小学校", 37.04185, 480),
        ("takamatsu_evacuation_space.xlsx", 195, "日新小学校跡施設", 34.34753333, 238),
    ],
)
def test_a_published_list_is_read_whole(file, count, name, latitude, capacity):
    sites, problems = shelter_lists.read(corpus(f"shelters/{file}").read_bytes())
    assert (len({it.name for it in sites}), problems) == (count, [])
    assert (sites[0].name, sites[0].latitude, sites[0].capacity) == (name, latitude, capacity)
    assert sites[0].address and all(122 < it.longitude < 154 for it in sites)


def test_a_towns_own_columns_are_read():
    text = (
        "避難所一覧\n避難所,種別,ふりがな,市区町村,番地,緯度,経度,収容人数（人）\n"
        '三根小,避難所,みつねしょう,八丈町,1,139.5,33°06′00″,"約1,200人"\n合計,,,,,,,1200'
    )
    assert read(text) == ([Site(3, "三根小", "ミツネショウ", "八丈町1", 33.1, 139.5, 1200)], [])


def test_a_repeated_shelter_counts_once_and_namesakes_are_told_apart():
    sites, _ = read(
        "名称,住所,定員\n公民館,三根,\n公民館,末吉,50\n公民館,三根,80\n公民館,末吉,70\n体育館,,"
    )
    assert [(it.name, it.capacity) for it in sites] == [
        ("公民館（三根）", 80),
        ("公民館（末吉）", 50),
        ("公民館（2）", 70),
        ("体育館", None),
    ]


def test_a_bad_value_is_reported_and_the_shelter_kept():
    sites, problems = read("名称,緯度,経度,定員\n甲,3300,139,100～200\n,33,139,")
    assert sites == [Site(2, "甲")]
    assert [it[:5] for it in problems] == ["row 2", "row 2", "row 3"]


def test_a_feature_needs_a_name_and_no_position():
    features = [{"geometry": None, "properties": {"name": "甲"}}, {"properties": None}, 7]
    sites, problems = read(json.dumps({"features": features}))
    assert (sites, [it[:8] for it in problems]) == ([Site(1, "甲")], ["record 2", "record 3"])


@pytest.mark.parametrize(
    ("text", "cause"), [('{"features": [', "cut short"), ("{}", "no list"), ("a,b", "No header")]
)
def test_what_is_no_list_is_refused(text, cause):
    with pytest.raises(Refusal, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (",139.5", "It has a longitude but no latitude"),
        ("33.1,不明", "It has a latitude but no longitude"),
        (",東の方", "東の方 is not"),
    ],
)
def test_half_a_position_is_reported_by_what_it_lacks(cells, cause):
    sites, [problem] = read(f"名称,緯度,経度\n甲,{cells}")
    assert sites == [Site(2, "甲")] and problem.startswith(f"row 2: {cause}")
