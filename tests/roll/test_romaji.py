import pytest

from kit.roll import folding, romaji


@pytest.mark.parametrize(
    ("text", "kana"),
    [
        ("Konno", "コンノ"), ("Homma", "ホンマ"), ("Ohno", "オオノ"), ("SATOH", "サトウ"),
        ("Hattori", "ハットリ"), ("Hatchobori", "ハッチョボリ"), ("Yūko", "ユウコ"),
        ("Jun'ichi", "ジュンイチ"), ("Shin-ichi", "シンイチ"), ("Yamada Ken", "ヤマダ ケン"),
    ],
)  # fmt: skip
def test_a_passport_spelling_becomes_kana(text, kana):
    assert romaji.to_kana(text) == kana


@pytest.mark.parametrize(
    ("text", "kana"),
    [("konnno", "コンノ"), ("syouta", "ショウタ"), ("jyunnko", "ジュンコ"), ("ｔｕｚｉ", "ツジ")],
)
def test_a_keyboard_spelling_becomes_kana(text, kana):
    assert romaji.to_kana(text) == kana


@pytest.mark.parametrize("text", ["", "山田", "やまだ", "090", "Smith"])
def test_what_is_not_romaji_gives_no_kana(text):
    assert romaji.to_kana(text) is None
    assert romaji.beginning(text) is None


@pytest.mark.parametrize("name", ["yamanaka", "hattori", "homma", "konno", "tsuchiya", "kyouko"])
def test_every_keystroke_gives_a_beginning_of_the_finished_name(name):
    whole = folding.sound(romaji.to_kana(name))
    for end in range(3, len(name) + 1):
        assert whole.startswith(folding.sound(romaji.beginning(name[:end])))
