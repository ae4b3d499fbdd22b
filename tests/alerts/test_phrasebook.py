import re

import pytest

from kit.alerts import phrasebook, wording
from kit.alerts.grades import GRADES
from kit.alerts.jma import weather
from kit.alerts.phrasebook import LANGUAGES, Phrasebook, built_in

KANA, KANJI, HANGUL = "[ぁ-ヺ]", "[一-鿿]", "[가-힣]"
FOREIGN_SCRIPTS = {
    "ja": [HANGUL], "ja-x-easy": [HANGUL], "en": [KANA, KANJI, HANGUL], "zh-Hans": [KANA, HANGUL],
    "zh-Hant": [KANA, HANGUL], "ko": [KANA, KANJI], "vi": [KANA, KANJI, HANGUL],
}  # fmt: skip


def test_every_phrase_has_seven_languages_each_in_its_own_script_with_the_same_blanks():
    for key, texts in built_in().items():
        assert tuple(texts) == LANGUAGES, key
        assert len({frozenset(re.findall("{.*?}", text)) for text in texts.values()}) == 1, key
        for language, text in texts.items():
            assert not re.search("|".join(FOREIGN_SCRIPTS[language]), text), (key, language)


def test_each_chinese_script_keeps_to_its_own_characters():
    for texts in built_in().values():
        texts["zh-Hans"].encode("gb2312")
        texts["zh-Hant"].encode("big5")
    with pytest.raises(UnicodeEncodeError):
        built_in()["grade.evacuate.title"]["zh-Hant"].encode("gb2312")


def test_easy_japanese_gives_a_reading_for_every_kanji():
    for key, texts in built_in().items():
        assert not re.search(KANJI, re.sub(f"{KANJI}+（[ぁ-ん]+）", "", texts["ja-x-easy"])), key


def test_every_grade_and_weather_hazard_has_words_but_those_that_show_their_senders():
    book = Phrasebook()
    assert {name for name, grade in GRADES.items() if not wording.is_fixed(grade, book)} == {
        "information", "order_unspecified", "cap_extreme", "cap_severe", "cap_moderate",
    }  # fmt: skip
    assert {hazard for hazard, _ in weather.CODES.values()} == set(book.names("weather"))


@pytest.mark.parametrize(
    ("tag", "ours"),
    [
        ("ja-JP", "ja"),
        ("ja-x-easy", "ja-x-easy"),
        ("en_US", "en"),
        ("zh-Hant-TW", "zh-Hant"),
        ("zh-CN", "zh-Hans"),
        ("fr", None),
    ],
)
def test_a_language_tag_finds_the_nearest_of_ours(tag, ours):
    assert phrasebook.nearest_language(tag) == ours


@pytest.mark.parametrize(
    ("language", "written"),
    [
        ("ja", "大賀郷"),
        ("ja-x-easy", "大賀郷（おおかごう）"),
        ("zh-Hans", "大賀郷"),
        ("vi", "Okago (大賀郷)"),
    ],
)
def test_a_place_keeps_its_name_and_gains_a_reading_for_those_who_need_one(language, written):
    assert wording.Voice(Phrasebook(), language).place("大賀郷", "オオカゴウ") == written
