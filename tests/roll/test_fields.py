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


@pytest.mark.parametrize("text", ["01/02/1950", "25.4.1", "1950", "S0.1.1", "きのう"])
def test_an_ambiguous_date_is_not_guessed(text):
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
