import pytest

from tests.roll.test_sheets import notices, problems, read, said


def households(listing):
    members = {}
    for it in listing.people:
        members.setdefault(it.household or object(), []).append(it.details.name)
    return ["+".join(it) for it in members.values()]


def test_relatives_take_the_household_and_address_written_above():
    listing = read(
        "世帯番号,氏名,続柄,住所\n1,甲,世帯主,三根1\n,乙,妻,\n,丙,子の子,〃\n2,丁,母,末吉2\n,戊,長男,"
    )
    assert [it.household for it in listing.people] == ["1", "1", "1", "2", "2"]
    assert said(listing, "address") == ["三根1"] * 3 + ["末吉2"] * 2


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (",甲,本人,三根1\n,乙,妻,\n,丙,本人,三根1", ["甲+乙", "丙"]),
        ("1,森 一,,三根1\n,森 二,,同上\n,原 三,,三根1", ["森 一+森 二", "原 三"]),
        ("1,甲,世帯主,三根1\n,乙,,", ["甲", "乙"]),
        ("1,甲,世帯主,三根1\n,乙,友人,", ["甲", "乙"]),
        ("1,甲,世帯主,三根1\n,乙,妻,末吉2\n,丙,子,", ["甲", "乙", "丙"]),
        ("1,甲,世帯主,三根1\n,,,\n,乙,妻,", ["甲", "乙"]),
        ("1,甲,世帯主,三根1\n,【教室】,,\n,乙,妻,", ["甲", "乙"]),
        ("1,甲,世帯主,三根1\n2,#REF!,世帯主,\n,乙,妻,", ["甲", "乙"]),
        ("1,甲,長男,三根1\n,乙,妻,", ["甲", "乙"]),
        (",甲,世帯主,\n,乙,妻,", ["甲", "乙"]),
    ],
)
def test_a_household_is_inherited_only_on_evidence(rows, expected):
    assert households(read(f"世帯番号,氏名,続柄,住所\n{rows}")) == expected


@pytest.mark.parametrize(
    "header",
    [
        "世帯主氏名,世帯主フリガナ,住所,家族1氏名,家族1フリガナ,家族1生年月日,家族2氏名",
        "氏名,カナ,住所,家族①,家族①（カナ）,家族①の生年月日,家族②",
        "氏名※1,カナ,住所,氏名2,フリガナ2,生年月日2,氏名3",
        "家族1氏名,家族1カナ,住所,家族2氏名,家族2カナ,家族2生年月日,家族3氏名（任意）",
        "世帯主,,住所,家族1,,,家族2\n氏名,カナ,,氏名,カナ,生年月日,氏名",
        "世帯主,カナ,住所,家族氏名,カナ,生年月日,家族氏名,カナ,生年月日",
        "Name,Kana,Address,Member 1 Name,Member 1 Kana,Member 1 DOB,Member 2",
    ],
)
def test_a_row_may_hold_a_whole_household(header):
    listing = read(
        f"{header}\n森 一,モリ イチ,三根1,森 二,モリ ニ,S25.4.1,〃 三\n原 四,,末吉2,なし,,,"
    )
    assert said(listing, "name", "kana", "birth", "address") == [
        ("森 一", "モリ イチ", None, "三根1"),
        ("森 二", "モリ ニ", "1950-04-01", "三根1"),
        ("森 三", None, None, "三根1"),
        ("原 四", None, None, "末吉2"),
    ]
    assert households(listing) == ["森 一+森 二+森 三", "原 四"]
    assert (listing.problems, listing.unread) == ([], [])


def test_a_rows_guards_cover_all_its_members_and_its_needs_count_once():
    listing = read("氏名,公開,備考,妊婦,家族1氏名,家族1公開\n甲,不可,DVで避難,○,乙,可")
    assert said(listing, "consent", "protected", "needs") == [
        (False, True, ("pregnancy",)),
        (False, True, None),
    ]
    assert len(notices(listing)) == 1


def test_a_head_who_is_listed_again_counts_once_and_namesakes_keep_their_own_households():
    listing = read("世帯主,家族1氏名,家族1年齢,家族2氏名\n甲,甲,80,乙\n甲,丙,,")
    assert households(listing) == ["甲+乙", "甲+丙"] and said(listing, "note")[0] == "80歳"


def test_a_member_with_no_name_is_reported():
    listing = read("氏名,家族1氏名,家族1生年月日\n甲,,S25.4.1")
    assert problems(listing) == ["row 2: Not imported. It has no name."]


def test_a_numbered_column_with_no_name_beside_it_is_nobody():
    listing = read("氏名,フリガナ2,緊急連絡先氏名1\n甲,コウ,乙")
    assert (households(listing), listing.unread) == (["甲"], ["フリガナ2", "緊急連絡先氏名1"])
