from datetime import date

import pytest

from kit.roll import birth_dates, names
from kit.words import Refusal

TODAY = date(2027, 3, 1)


@pytest.mark.parametrize(
    "text",
    [
        "1950-04-01", "1950/4/1", "1950.4.1", "19500401", "１９５０年４月１日", "１９５０ー４ー１",
        "昭和25年4月1日", "昭和 25年 4月 1日生", "S25.4.1", "s25/04/01", "昭25.4.1", "㍼25年4月1日",
    ],
)  # fmt: skip
def test_a_birth_date_is_read_as_people_write_it(text):
    assert birth_dates.parse(text, TODAY) == date(1950, 4, 1)


def test_the_first_year_of_an_era_has_its_own_name():
    assert birth_dates.parse("令和元年5月1日", TODAY) == date(2019, 5, 1)


@pytest.mark.parametrize(
    "text",
    [
        "昭和二十五年四月十三日", "一九五〇年四月一三日", "昭和廿五年四月十三日生まれ", "S250413",
        "3250413", "S.25.4.13", "Showa 25/4/13", "13 April 1950", "Apr. 13th, 1950", "13-Apr-1950",
        "Thursday, April 13, 1950", "13/4/1950", "04/13/1950", "13.04.1950", "1950/4/13 0:00",
        "1950-04-13T00:00:00+09:00", "1950-04-13T00:00:00.000Z", "4/13/1950 12:00:00 AM",
        "1950年4月13日(木)", "1950(昭和25)年4月13日", "S25.4.13（76歳）", "西暦1950年4月13日",
    ],
)  # fmt: skip
def test_a_birth_date_is_read_as_forms_and_other_programs_write_it(text):
    assert birth_dates.parse(text, TODAY) == date(1950, 4, 13)


def test_a_count_of_days_is_a_date_only_in_a_sheet_and_a_year_never_is():
    assert birth_dates.parse("18354", TODAY, serials=True) == date(1950, 4, 1)
    assert birth_dates.parse("9855.0", TODAY, serials=True) == date(1926, 12, 24)
    for text, serials in ("18354", False), ("1950", True), ("76", True):
        with pytest.raises(Refusal, match="cannot be read"):
            birth_dates.parse(text, TODAY, serials=serials)


@pytest.mark.parametrize(
    "text",
    [
        "04/05/1950", "25.4.1", "25年4月1日", "13/4/50", "1-Apr-50", "500401", "2020111",
        "04051950", "1950-03-31T15:00:00Z",
    ],
)  # fmt: skip
def test_an_ambiguous_date_is_named_and_not_guessed(text):
    with pytest.raises(Refusal, match=f"{text} is ambiguous"):
        birth_dates.parse(text, TODAY)


@pytest.mark.parametrize("text", ["1950", "1950-04", "April 1950", "S0.1.1", "きのう"])
def test_what_is_not_a_whole_date_is_refused(text):
    with pytest.raises(Refusal, match="cannot be read"):
        birth_dates.parse(text, TODAY)


@pytest.mark.parametrize("text", ["2021-02-29", "1850-01-01", "2027-03-02"])
def test_an_impossible_date_is_refused(text):
    with pytest.raises(Refusal, match="cannot be a birth date"):
        birth_dates.parse(text, TODAY)


@pytest.mark.parametrize("text", ["やまざき\u3000はなこ", "ﾔﾏｻﾞｷ ﾊﾅｺ", " ヤマザキ  ハナコ "])
def test_a_reading_becomes_full_width_katakana(text):
    assert names.kana(text) == "ヤマザキ ハナコ"


def test_a_name_is_kept_as_it_was_typed():
    assert names.name(" 山﨑\u3000\ufa19子 ") == "山﨑\u3000\ufa19子"
