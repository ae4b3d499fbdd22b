"""Birth dates, as people in Japan write them."""

import re
from datetime import date

from kit.words import Refusal, typed

# Each era's first year, under its name, its first kanji and its initial.
_ERAS = {
    spelling: first_year
    for name, initial, first_year in (
        ("明治", "M", 1868),
        ("大正", "T", 1912),
        ("昭和", "S", 1926),
        ("平成", "H", 1989),
        ("令和", "R", 2019),
    )
    for spelling in (name, name[0], initial)
}
_EARLIEST = date(1890, 1, 1)

# An IME turns a typed hyphen into ー or −, and a slash into ・.
_MARK = "[-./・ー−‐ ]"
_MONTH_AND_DAY = (
    rf" ?(?:年|{_MARK}) ?([0-9]{{1,2}}) ?(?:月|{_MARK}) ?([0-9]{{1,2}}) ?日?(?:生|生まれ)?"
)
_WESTERN = re.compile(rf"([0-9]{{4}}){_MONTH_AND_DAY}")
_COMPACT = re.compile("([0-9]{4})([0-9]{2})([0-9]{2})")
_BY_ERA = re.compile(rf"({'|'.join(_ERAS)})[. ]?(元|0?[1-9]|[1-9][0-9]){_MONTH_AND_DAY}")


def parse(text: str, today: date | None) -> date:
    """`today` is None when the clock is in doubt: a wrong clock must not turn a baby away."""
    written = " ".join(typed.half_width(text).upper().split())
    if match := _WESTERN.fullmatch(written) or _COMPACT.fullmatch(written):
        year, month, day = map(int, match.groups())
    elif match := _BY_ERA.fullmatch(written):
        year = _ERAS[match[1]] + (0 if match[2] == "元" else int(match[2]) - 1)
        month, day = int(match[3]), int(match[4])
    else:
        raise Refusal("roll.unreadable_date", text=text)
    try:
        birth = date(year, month, day)
    except ValueError as error:
        raise Refusal("roll.impossible_date", text=text) from error
    if birth < _EARLIEST or (today and birth > today):
        raise Refusal("roll.impossible_date", text=text)
    return birth
