"""Names and their readings, as they are typed at a desk."""

import re

import jaconv

from kit.roll import romaji
from kit.words import typed

# Far beyond any real name: this only stops a paste gone wrong.
MAX_LENGTH = 200
KANA_LETTERS = "ぁ-ゖァ-ヺー・ｦ-ﾟ"
IN_KANA = re.compile(rf"[{KANA_LETTERS}\s]+")


def name(text: str) -> str:
    """Kept as typed: 髙 is not 高 to its owner."""
    return typed.field("name", text, MAX_LENGTH)


def kana(text: str) -> str:
    """Full-width katakana, with single spaces. Letters that spell no kana stay as they are."""
    reading = typed.half_width(typed.field("kana", text, MAX_LENGTH, required=False))
    reading = romaji.to_kana(reading) or reading
    return " ".join(jaconv.hira2kata(reading).split())


def reading_of(written: str) -> str:
    """Of a name in kana or romaji. Empty for any other, since kanji have many readings."""
    reading = kana(written[:MAX_LENGTH])
    return reading if re.fullmatch("[ァ-ヶー・ ]+", reading) else ""
