"""Records in the form in which they are compared for duplicates.

No dictionary is at hand, so the roll is its own: those who gave a spaced name and its kana show
where 佐藤花子 divides, which word of Hanako Sato is the family's, and how 佐藤 is read.
"""

import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from kit.roll import folding, romaji
from kit.roll.people import Record

# The end of an address: its lot and some of its district, which no way of writing leaves off.
DOOR_LENGTH = 9
# An unknown half of a name weighs this much against one that the roll has seen once.
_UNSEEN = 0.1
# More than a city has names. Every cut of an unspaced name is a word too, so there must be a limit.
_REMEMBERED_WORDS = 2**16

_KANA = re.compile("[ァ-ヺ]+")
_WORD = re.compile(r"[^\s・･,，、=＝]+")
_NUMERALS = "一二三四五六七八九"
_KANJI_CHOME = re.compile(f"[{_NUMERALS}](?=丁目)")
_LOT_MARK = re.compile("(?<=[0-9]) ?(?:丁目|番地の?|番の?|号室?|[-‐−–—―ーのノ]) ?")


class Part(NamedTuple):
    """A family or given name. Either form may be unknown, and is then empty."""

    written: str
    sound: str

    @property
    def key(self) -> str:
        return self.sound or self.written


class Profile(NamedTuple):
    id: str
    family: Part
    given: Part
    birth: str
    sex: str
    address: str
    door: str
    phone: str
    household: str


def of(records: Sequence[Record]) -> list[Profile]:
    lexicon = _Lexicon(records)
    address = cache(_address)
    return [
        Profile(
            record.id,
            *lexicon.parts(record),
            record.birth or "",
            record.sex,
            *address(record.address),
            sys.intern(folding.digits(record.phone)),
            record.household or "",
        )
        for record in records
    ]


class _Lexicon:
    def __init__(self, records: Sequence[Record]) -> None:
        # A town has far fewer names than people, so each is folded and held once.
        self._word = lru_cache(_REMEMBERED_WORDS)(_word)
        self._part = cache(Part)
        self._families: Counter[str] = Counter()
        self._givens: Counter[str] = Counter()
        readings: Counter[tuple[int, str, str]] = Counter()
        for record in records:
            name, kana = self._words(record.name), self._words(record.kana)
            for words in (name, kana):
                if len(words) == 2:
                    self._families[words[0].key] += 1
                    self._givens[words[1].key] += 1
            if len(name) == len(kana) == 2:
                for half in (0, 1):
                    readings[half, name[half].written, kana[half].sound] += 1
        # The commonest reading comes last, and stays.
        self._readings = {
            (half, written): sound
            for (half, written, sound), _ in reversed(readings.most_common())
            if written
        }

    def parts(self, record: Record) -> tuple[Part, Part]:
        name, kana = self._divide(record.name), self._divide(record.kana)
        family, given = (
            self._part(
                name[half].written,
                kana[half].sound
                or name[half].sound
                or self._readings.get((half, name[half].written), ""),
            )
            for half in (0, 1)
        )
        return family, given

    def _words(self, text: str) -> list[Part]:
        return [self._word(word) for word in _WORD.findall(text)]

    def _divide(self, text: str) -> tuple[Part, Part]:
        words = _WORD.findall(text)
        if not words:
            return self._word(""), self._word("")
        whole = unicodedata.normalize("NFKC", "".join(words))
        if len(words) > 1:
            cuts = [("".join(words[:at]), "".join(words[at:])) for at in range(1, len(words))]
        else:
            # Nearest the middle first, for when the roll knows neither half.
            places = sorted(range(1, len(whole)), key=lambda at: abs(2 * at - len(whole) - 0.5))
            cuts = [(whole[:at], whole[at:]) for at in places]
        ways = [(self._word(family), self._word(given)) for family, given in cuts]
        if folding.name(whole).isascii():
            ways += [(given, family) for family, given in ways]
            if len(words) == 1:
                ways = list(filter(self._known, ways))
        if len(words) == 1:
            ways += [(self._word(whole), self._word("")), (self._word(""), self._word(whole))]
        return max(ways, key=self._support)

    def _known(self, way: tuple[Part, Part]) -> bool:
        return way[0].key in self._families and way[1].key in self._givens

    def _support(self, way: tuple[Part, Part]) -> float:
        family, given = way
        return self._families.get(family.key, _UNSEEN) * self._givens.get(given.key, _UNSEEN)


def _word(text: str) -> Part:
    written = folding.name(text)
    if _KANA.fullmatch(written):
        return Part("", _sound(text))
    return Part(written, _sound(romaji.to_kana(text) or "") if written.isascii() else "")


def _sound(kana: str) -> str:
    return folding.run_together(folding.sound(kana))


def _address(text: str) -> tuple[str, str]:
    """With 一丁目2番3号 as 1/2/3, and its door."""
    written = unicodedata.normalize("NFKC", text)
    written = _KANJI_CHOME.sub(lambda found: str(_NUMERALS.index(found[0]) + 1), written)
    address = folding.name(_LOT_MARK.sub("/", written)).rstrip("/")
    return address, address[-DOOR_LENGTH:]
