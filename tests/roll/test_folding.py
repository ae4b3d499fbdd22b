import unicodedata

import pytest

from kit.roll import folding


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("髙橋", "高橋"), ("山﨑", "山崎"), ("渡邊", "渡邉"), ("齋藤", "斉藤"), ("𠮷田", "吉田"),
        ("中邨", "中村"), ("前薗", "前園"), ("大\ufa10", "大塚"), ("辻\U000e0100", "辻"),
        ("佐々木", "佐佐木"), ("みすゞ", "ミスズ"), ("一ヶ瀬", "一ケ瀬"), ("ゑみ", "エミ"),
        ("ﾔﾏｻﾞｷ ﾊﾅｺ", "やまさき　はなこ"), ("モチヅキ", "もちずき"), ("ﾓﾁﾂﾞｷ", "モチツ゛キ"),
        ("キョウコ", "キヨウコ"), ("ジョン・スミス", "ジョン スミス"), ("ＳＡＴＯ", "Satō"),
        ("Nguyễn Đức", "nguyen duc"), ("Anne–Marie", "Anne-Marie"),
    ],
)  # fmt: skip
def test_two_ways_to_write_a_name_fold_alike(one, other):
    assert folding.name(one) == folding.name(other)


@pytest.mark.parametrize(
    ("one", "other"), [("荻原", "萩原"), ("太田", "大田"), ("一郎", "一朗"), ("ユキ", "ユウキ")]
)
def test_names_that_only_look_alike_stay_apart(one, other):
    assert folding.name(one) != folding.name(other)


def test_each_variant_is_in_one_group_and_survives_normalisation():
    characters = "".join(folding._VARIANTS.split())
    assert len(set(characters)) == len(characters)
    assert unicodedata.normalize("NFKD", characters) == characters


@pytest.mark.parametrize(
    ("one", "other"), [("サトウ", "サト"), ("おおの", "オーノ"), ("ユウコ", "ユコ")]
)
def test_a_sound_is_blind_to_long_vowels(one, other):
    assert folding.sound(one) == folding.sound(other)


@pytest.mark.parametrize(
    "text",
    ["090-1234-5678", "０９０（１２３４）５６７８", "+81 90 1234 5678", "＋81 (0)90-1234-5678"],
)
def test_a_phone_number_is_its_digits_as_dialled_in_japan(text):
    assert folding.digits(text) == "09012345678"


def test_nothing_folds_to_nothing():
    assert folding.name(" ") == folding.sound("") == folding.digits("なし") == ""
