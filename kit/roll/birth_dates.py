"""Birth dates, as people in Japan write them. One that could be two days is never guessed."""

import re
from datetime import date, timedelta

from kit.words import Refusal, typed

# Each era's first year, under its name, its first kanji, its romaji and its initial.
_ERAS = {
    spelling: first_year
    for name, romaji, first_year in (
        ("明治", "MEIJI", 1868),
        ("大正", "TAISHO", 1912),
        ("昭和", "SHOWA", 1926),
        ("平成", "HEISEI", 1989),
        ("令和", "REIWA", 2019),
    )
    for spelling in (name, name[0], romaji, romaji[0])
}
# T25 is a slip. Systems that were never updated do count on in 昭和 and 平成.
_LAST_YEARS = {_ERAS["M"]: 45, _ERAS["T"]: 15}
# Towns' systems number the eras. 1 and 2 are left out: 2020111 may be a Western date.
_ERA_CODES = {"3": "S", "4": "H", "5": "R"}
_MONTHS = {
    spelling: number
    for number, name in enumerate(
        (
            "JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE",
            "JULY", "AUGUST", "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER",
        ),
        start=1,
    )
    for spelling in (name, name[:3], name[:4])
}  # fmt: skip
_EARLIEST = date(1890, 1, 1)
_EXCEL_EPOCH = date(1899, 12, 30)
# From 1910. A smaller number is more likely a year, an age, or a month and day.
_SERIALS = range(3654, 100_000)

_KANJI_DIGITS = str.maketrans("〇○零一二三四五六七八九壱弐参拾", "000123456789123十")
_TENS = re.compile("([0-9]?)十([0-9]?)")
# An IME turns a typed hyphen into ー or −, and a slash into ・.
_MARK = "[-./・ー−‐‑–—―,、。 ]"
_ERA = "|".join(_ERAS)
_WEEKDAY = r"(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*"
# What is written around a date: the weekday, the age, the year in the other calendar.
_ASIDES = re.compile(
    rf"^西暦|^{_WEEKDAY}[,.]? |\((?:[日月火水木金土](?:曜日?)?|{_WEEKDAY})\)|[日月火水木金土]曜日?"
    rf"|\(?満?(?<![0-9])[0-9]+[歳才]\)?$|\((?:{_ERA})?(?:元|[0-9]+)年?\)|生(?:まれ|れ)?"
)
_TIME = re.compile(
    r"(?:(?<=[0-9])T| |(?<=日))(?:午前|午後)?([0-9]{1,2})[:時][0-9]{2}分?"
    r"(?::?[0-9]{2}(?:\.[0-9]+)?秒?)?"
    r" ?(?:[AP]M)? ?(?:(Z|UTC|GMT|\+00:?00)|JST|[-+][0-9]{2}:?[0-9]{2})?$"
)
_MIDNIGHT_IN_JAPAN = 15  # o'clock, UTC
_MONTH_AND_DAY = rf" ?(?:年|{_MARK}) ?([0-9]{{1,2}}) ?(?:月|{_MARK}) ?([0-9]{{1,2}}) ?[日.]?"
_WESTERN = re.compile(rf"([0-9]{{4}}){_MONTH_AND_DAY}")
_COMPACT = re.compile(r"((?:18|19|20)[0-9]{2})([01][0-9])([0-9]{2})(?:\.0+|000000)?")
_BY_ERA = re.compile(rf"({_ERA}){_MARK}? ?(元|0?[1-9]|[1-9][0-9]){_MONTH_AND_DAY}")
_COMPACT_BY_ERA = re.compile(rf"({_ERA}|[345]){_MARK}?(?!00)([0-9]{{2}})([0-9]{{2}})([0-9]{{2}})")
_YEAR_LAST = re.compile(rf"([0-9]{{1,2}}) ?{_MARK} ?([0-9]{{1,2}}) ?{_MARK} ?([0-9]{{4}})")
_SHORT_YEAR = re.compile(rf"'?[0-9]{{1,2}}{_MONTH_AND_DAY}|[0-9]{{6,8}}")
# Most dates in a long list, which need no tidying.
_PLAIN = re.compile("[MTSHR]?[-./0-9]+")
_SERIAL = re.compile(r"([0-9]{4,5})(?:\.[0-9]+)?")
_ORDINAL = re.compile("(?<=[0-9])(?:ST|ND|RD|TH)(?: OF)?")


def parse(text: str, today: date | None, *, serials: bool = False) -> date:
    """`today` is None when the clock is in doubt: a wrong clock must not turn a baby away.

    With `serials`, a bare number is Excel's count of days.
    """
    written = text if _PLAIN.fullmatch(text) else _without_time(_plain(text), text)
    if serials and (match := _SERIAL.fullmatch(written)) and int(match[1]) in _SERIALS:
        birth = _EXCEL_EPOCH + timedelta(int(match[1]))
    else:
        try:
            birth = date(*_year_month_day(written, text))
        except ValueError as error:
            raise Refusal("roll.impossible_date", text=text) from error
    if birth < _EARLIEST or (today and birth > today):
        raise Refusal("roll.impossible_date", text=text)
    return birth


def _plain(text: str) -> str:
    written = typed.half_width(text).upper().translate(_KANJI_DIGITS)
    written = written.replace("廿", "2十").replace("卅", "3十").replace("元日", "1月1日")
    written = _TENS.sub(lambda it: (it[1] or "1") + (it[2] or "0"), written)
    return " ".join(_ASIDES.sub("", written).split())


def _without_time(written: str, text: str) -> str:
    if not (time := _TIME.search(written)):
        return written
    if time[2] and int(time[1]) >= _MIDNIGHT_IN_JAPAN:
        raise Refusal("sheet.ambiguous_date", text=text)
    return written[: time.start()].rstrip(", ")


def _year_month_day(written: str, text: str) -> tuple[int, int, int]:
    if match := _WESTERN.fullmatch(written) or _COMPACT.fullmatch(written):
        return int(match[1]), int(match[2]), int(match[3])
    if match := _BY_ERA.fullmatch(written) or _COMPACT_BY_ERA.fullmatch(written):
        first_year = _ERAS[_ERA_CODES.get(match[1], match[1])]
        year = int(match[2].replace("元", "1"))
        if year > _LAST_YEARS.get(first_year, year):
            raise Refusal("roll.impossible_date", text=text)
        return first_year + year - 1, int(match[3]), int(match[4])
    if match := _YEAR_LAST.fullmatch(written):
        month, day = sorted((int(match[1]), int(match[2])))
        if 0 < month < day <= 12:
            raise Refusal("sheet.ambiguous_date", text=text)
        return int(match[3]), month, day
    plain = _ORDINAL.sub("", written)
    numbers = sorted(re.findall("[0-9]+", plain), key=len)
    match re.findall(r"[^\W0-9]+", plain), numbers:
        case [name], [a_day, year] if name in _MONTHS and len(a_day) <= 2 and len(year) <= 4:
            if len(year) < 4:
                raise Refusal("sheet.ambiguous_date", text=text)
            return int(year), _MONTHS[name], int(a_day)
    is_ambiguous = _SHORT_YEAR.fullmatch(written)
    raise Refusal("sheet.ambiguous_date" if is_ambiguous else "roll.unreadable_date", text=text)
