"""What a spreadsheet leaves in a cell in place of the value that was meant."""

import re

from kit.words import Refusal, typed

ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?]|スピル!|#+)|Err:5\d\d")
DITTO = re.compile(
    '[〃″”"＂々↑同仝]|同上|同じ|上に同じ|上と同じ|ditto|same as above', re.IGNORECASE
)
_ROUNDED = re.compile(r"[0-9](?:\.[0-9]+E\+?|E\+)0?(?:[5-9]|[1-9][0-9]+)", re.IGNORECASE)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_MADE_A_DATE = re.compile(
    rf"\d\d?月\d\d?日|(?:19|20)\d\d(?:/\d\d?/\d\d?|-\d\d-\d\d)|{_MONTH}-\d\d|\d\d?-{_MONTH}",
    re.IGNORECASE,
)
# Only where a row is a place: 落合 計 and 中村 計 are people.
_NO_PLACE = re.compile(r".*[合小総累市区町村]計|【.*】")
_QUOTED_LENGTH = 40


def is_lost(text: str) -> bool:
    """A formula's error, or a long number that was cut down to 1.23457E+11."""
    return bool(ERROR.fullmatch(text) or _ROUNDED.fullmatch(text))


def is_date(text: str) -> bool:
    """As Excel writes the house number 1-2, once it has taken that for a day."""
    return bool(_MADE_A_DATE.fullmatch(text))


def is_total_or_heading(name: str) -> bool:
    """In a list of places."""
    return bool(_NO_PLACE.fullmatch(typed.fold(name)))


def require_name(text: str) -> None:
    """Of a place, which may be a bare number."""
    if text and (is_lost(text) or DITTO.fullmatch(text) or not any(map(str.isalnum, text))):
        raise Refusal("sheet.not_a_name", text=text[:_QUOTED_LENGTH])
