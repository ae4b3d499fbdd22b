"""Municipality codes (JIS X 0402), and which covers which."""

import re

from kit.words import Refusal, typed

WHOLE_COUNTRY = "999997"
_PREFECTURES = range(1, 48)

# Each designated city's first five digits, and the last that its wards may have.
_LAST_WARD = {
    "01100": "01199", "04100": "04199", "11100": "11199", "12100": "12199", "14100": "14129",
    "14130": "14149", "14150": "14199", "15100": "15199", "22100": "22129", "22130": "22199",
    "23100": "23199", "26100": "26199", "27100": "27139", "27140": "27199", "28100": "28199",
    "33100": "33199", "34100": "34199", "40100": "40129", "40130": "40199", "43100": "43199",
}  # fmt: skip


def with_check_digit(five_digits: str) -> str:
    total = sum(
        int(digit) * weight for digit, weight in zip(five_digits, (6, 5, 4, 3, 2), strict=True)
    )
    return five_digits + str((11 - total % 11) % 10)


def parse(text: str) -> str:
    code = typed.half_width(text)
    if not re.fullmatch("[0-9]{6}", code):
        raise Refusal("area.not_six_digits", code=text)
    if code != WHOLE_COUNTRY and int(code[:2]) not in _PREFECTURES:
        raise Refusal("area.no_prefecture", code=code)
    if code != with_check_digit(code[:5]):
        raise Refusal("area.check_digit", code=code, digit=with_check_digit(code[:5])[-1])
    return code


def is_prefecture(code: str) -> bool:
    return code[2:5] == "000"


def prefecture_of(area: str) -> str:
    return with_check_digit(f"{area[:2]}000")


def covers(outer: str, inner: str) -> bool:
    """Whether all of `inner` lies in `outer`."""
    if outer == WHOLE_COUNTRY:
        return True
    if is_prefecture(outer):
        return outer[:2] == inner[:2]
    return outer[:5] <= inner[:5] <= _LAST_WARD.get(outer[:5], outer[:5])


def overlap(one: str, other: str) -> bool:
    return covers(one, other) or covers(other, one)
