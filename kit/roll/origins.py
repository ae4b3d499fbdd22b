"""Telling from an address which town someone lives in."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from kit.roll import folding

# What follows the postcode, up to the lot's number. Whole streets share it, so it is folded once.
_BEGINNING = re.compile(r"\s*〒?\s*(?:\d{3}[-‐－−ー]?\d{4})?\s*(\D*)")
# Too short for another prefecture and a 郡 together. Two islands stand in a 郡's place.
_COUNTY = ".{1,4}郡|八丈島|三宅島"
_REMEMBERED_STREETS = 2**12
_fold = lru_cache(_REMEMBERED_STREETS)(folding.name)


@dataclass(frozen=True)
class Town:
    area: str
    name: str
    prefecture: str  # with or without its 都, 府 or 県


class Gazetteer:
    def __init__(self, towns: Iterable[Town]) -> None:
        """Of two whose names both fit an address, the longer wins, and then the first given."""
        ranked = sorted(towns, key=lambda it: -len(folding.name(it.name)))
        self._patterns = [(it.area, _pattern(it)) for it in ranked if folding.name(it.name)]

    def area_of(self, address: str) -> str:
        """Empty unless the address begins with one of the towns."""
        found = _BEGINNING.match(address)
        street = _fold(found[1]) if found else ""
        return next((area for area, it in self._patterns if it.match(street)), "")


def _pattern(town: Town) -> re.Pattern[str]:
    # Only its own prefecture may come first: there is a 府中市 in two.
    prefecture, name = (re.escape(folding.name(it)) for it in (town.prefecture, town.name))
    return re.compile(f"(?:{prefecture}[都府県]?)?(?:{_COUNTY})?{name}")
