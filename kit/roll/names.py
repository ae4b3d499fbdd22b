"""Names and their readings, as they are typed at a desk."""

import jaconv

from kit.words import typed

# Far beyond any real name: this only stops a paste gone wrong.
MAX_LENGTH = 200


def name(text: str) -> str:
    """Kept as typed: 髙 is not 高 to its owner."""
    return typed.field("name", text, MAX_LENGTH)


def kana(text: str) -> str:
    """Full-width katakana, with single spaces."""
    reading = typed.half_width(typed.field("kana", text, MAX_LENGTH, required=False))
    return " ".join(jaconv.hira2kata(reading).split())
