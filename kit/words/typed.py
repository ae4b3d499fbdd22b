"""Text as people type it."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from kit.words import Refusal, phrase

T = TypeVar("T")

# Fewer characters of an ID than this would often fit by chance.
SHORTEST_PREFIX = 4
# Python passes on bytes that a terminal sent in another encoding as lone surrogates.
_UNDECODED = re.compile("[\ud800-\udfff]")
# What could move a terminal's cursor, change its colours or reverse a line.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]")


def printable(text: str) -> str:
    """One line that can do nothing to a terminal."""
    return escaped(text.replace("\n", " "))


def escaped(text: str) -> str:
    return _UNPRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def fold(text: str) -> str:
    """A form for comparing names, blind to width, case and spaces."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


def half_width(text: str) -> str:
    """Digits and letters as ASCII, however an IME left them."""
    return unicodedata.normalize("NFKC", text).strip()


def field(name: str, text: str, limit: int, *, required: bool = True) -> str:
    """What was typed into a field, trimmed. `name` is a key of field.toml."""
    text = text.strip()
    if required and not text:
        raise _refuse(name, "typed.empty")
    if len(text) > limit:
        raise _refuse(name, "typed.too_long", limit=limit)
    if _UNDECODED.search(text):
        raise _refuse(name, "typed.undecoded")
    return text


def published_field(name: str, text: str, limit: int, *, required: bool = True) -> str:
    """A field that goes into XML or a certificate, neither of which holds control characters."""
    text = re.sub("\r\n?", "\n", field(name, text, limit, required=required))
    if found := _CONTROL.search(text):
        raise _refuse(name, "typed.control", code=f"U+{ord(found[0]):04X}")
    return text


def number(name: str, text: str, least: int, most: int) -> int:
    digits = half_width(text).replace(",", "")
    if not re.fullmatch("[0-9]{1,15}", digits) or not least <= int(digits) <= most:
        raise _refuse(name, "typed.not_a_number", least=least, most=most)
    return int(digits)


def choice(text: str, choices: Sequence[str]) -> str:
    if text not in choices:
        raise Refusal("typed.not_a_choice", value=text, choices=", ".join(choices))
    return text


def by_id(
    text: str, among: Iterable[T], id_of: Callable[[T], str], shortest: int = SHORTEST_PREFIX
) -> list[T]:
    """Those whose ID begins so. One ID may begin another, so a whole one is taken alone."""
    if len(wanted := fold(text)) < shortest:
        return []
    found = [it for it in among if fold(id_of(it)).startswith(wanted)]
    return [it for it in found if fold(id_of(it)) == wanted] or found


def _refuse(name: str, key: str, **values: object) -> Refusal:
    return Refusal(key, field=phrase(f"field.{name}"), **values)
