import random

import pytest
from msgspec.structs import replace

from kit.roll import duplicates
from kit.roll.people import Record
from tests import residents
from tests.bench.duplicates import accuracy, comparisons

HOME = {"address": "石川県襷市本町1丁目2番3号", "phone": "0768-22-0001"}
HANAKO = Record("a", "髙橋 花子", "タカハシ ハナコ", "1950-04-01", sex="female", **HOME)


@pytest.fixture(scope="module", params=[0, 400], ids=["alone", "in a town"])
def listed(request):
    people = residents.residents(request.param, seed=1)
    town = [residents.record(f"town{i}", person) for i, person in enumerate(people)]
    return lambda *records: ("a", "b") in [pair[1:] for pair in duplicates.find([*town, *records])]


@pytest.mark.parametrize(
    "again",
    [
        Record("b", "高橋花子"),
        Record("b", "ﾀｶﾊｼﾊﾅｺ"),
        Record("b", "Hanako TAKAHASHI"),
        Record("b", "高橋 華子", "タカハシ ハナコ", "1950-04-01"),
        Record("b", "高橋 花子", birth="1950-04-07", address="本町一丁目２－３"),
        Record("b", "たかはし はなご", phone="+81 768 22 0001"),
        Record("b", "タカハシ ハナヨ", birth="1950-04-01", **HOME),
        Record("b", "山田 花子", birth="1950-04-01", **HOME),
    ],
    ids=lambda record: record.name,
)
def test_someone_written_down_again_in_another_way_is_listed(listed, again):
    assert listed(HANAKO, again)


def test_two_records_of_an_uncommon_name_alone_are_listed(listed):
    assert listed(Record("a", "五百旗頭 巌"), Record("b", "五百旗頭巖"))


def test_a_lone_word_may_be_either_half_of_a_name(listed):
    maria = Record("a", "Santos Maria", birth="1990-02-03", **HOME)
    assert listed(maria, replace(maria, id="b", name="Marria"))


def test_romaji_that_hides_where_n_ends_still_matches(listed):
    assert listed(Record("a", "本間 健一", "ホンマ ケンイチ"), Record("b", "Kenichi Homma"))


def test_the_roll_shows_how_a_name_without_kana_is_read(listed):
    others = Record("c", "辺見 正", "ヘンミ タダシ"), Record("d", "林 静香", "ハヤシ シズカ")
    assert listed(Record("a", "辺見静香"), Record("b", "へんみ しずか"), *others)


@pytest.mark.parametrize("households", [(None, None), ("1", "1"), ("1", "2")])
@pytest.mark.parametrize("birth", ["1950-04-01", "1952-11-23", None])
def test_twins_and_sisters_are_not_listed(listed, households, birth):
    sister = replace(HANAKO, id="b", name="髙橋 雪子", kana="タカハシ ユキコ", birth=birth)
    assert not listed(
        replace(HANAKO, household=households[0]), replace(sister, household=households[1])
    )


def test_twins_entered_together_are_not_listed_though_their_names_rhyme(listed):
    yuki = Record("a", "モリ ユキ", birth="2020-01-05", household="1", sex="female", **HOME)
    assert not listed(yuki, replace(yuki, id="b", name="モリ ユミ"))


def test_someone_entered_twice_in_one_household_is_listed(listed):
    once = replace(HANAKO, household="1")
    assert listed(once, replace(once, id="b"))


def test_namesakes_who_differ_in_all_else_are_not_listed(listed):
    elsewhere = {"address": "輪島市河井町20-1", "phone": "090-5555-1234"}
    assert not listed(HANAKO, replace(HANAKO, id="b", birth="1988-12-24", **elsewhere))


@pytest.mark.parametrize("name", ["髙橋", "鈴木 花子", "", "・"])
def test_half_a_name_or_none_is_not_enough(listed, name):
    assert not listed(HANAKO, Record("b", name))


def test_an_empty_roll_and_a_record_given_twice_have_no_duplicates():
    assert duplicates.find([]) == duplicates.find([HANAKO, HANAKO]) == []


def test_the_likeliest_come_first_whatever_the_order_of_the_roll():
    records, _ = residents.roll(600, seed=4)
    pairs = duplicates.find(records)
    random.Random(0).shuffle(records)
    assert duplicates.find(iter(records)) == pairs
    assert [pair.score for pair in pairs] == sorted((pair.score for pair in pairs), reverse=True)
    assert all(duplicates.THRESHOLD <= pair.score <= 1 and pair.one < pair.other for pair in pairs)


def test_most_duplicates_in_a_made_up_town_are_found_and_little_else():
    records, truth = residents.roll(3000, seed=5)
    recall, precision = accuracy(duplicates.find(records), truth)
    assert recall > 0.9
    assert precision > 0.95


def test_a_huge_care_home_is_not_compared_all_against_all():
    people = enumerate(residents.residents(2000, seed=6))
    home = [replace(residents.record(f"home{i}", person), **HOME) for i, person in people]
    home += [HANAKO, Record("b", "たかはし はなこ", **HOME)]
    assert comparisons(home) < 20 * len(home)
    pairs = [pair[1:] for pair in duplicates.find(home)]
    assert ("a", "b") in pairs
    assert len(pairs) < 5


def test_a_duplicate_is_found_among_two_thousand_of_one_name():
    people = enumerate(residents.residents(2000, seed=7))
    crowd = [
        replace(residents.record(f"crowd{i}", person), name=HANAKO.name, kana=HANAKO.kana)
        for i, person in people
    ]
    crowd += [HANAKO, replace(HANAKO, id="b", birth=None)]
    assert comparisons(crowd) < 50 * len(crowd)
    assert ("a", "b") in [pair[1:] for pair in duplicates.find(crowd)]
