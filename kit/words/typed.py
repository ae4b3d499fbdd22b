"""Text as people type and save it."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Sequence
from typing import Any

from kit.words import Refusal, phrase

# UTF-32's marks come first, since its little-endian one begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python passes on bytes that a terminal sent in another encoding as lone surrogates.
_UNDECODED = re.compile("[\ud800-\udfff]")
# What could move a terminal's cursor, change its colours or reverse a line.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a file's first bytes give away, if they do."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data[:4].count(0) == 2:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def decode(data: bytes) -> str:
    """A text file as Notepad or Excel saved it, with every line ending as LF."""
    marked = marked_encoding(data)
    # CP932 is what Japanese Windows calls ANSI.
    for encoding in [marked] if marked else ["utf-8", "cp932"]:
        try:
            return re.sub("\r\n?", "\n", data.decode(encoding))
        except UnicodeError:
            continue
    raise Refusal("file.unknown_encoding")


def parse_toml(data: bytes) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(data))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise Refusal("file.bad_toml", detail=error) from error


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


def _refuse(name: str, key: str, **values: object) -> Refusal:
    return Refusal(key, field=phrase(f"field.{name}"), **values)
