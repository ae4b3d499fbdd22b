"""Readings that are not where the header says: in the name's place, or in a row above it."""

import re
from dataclasses import replace

from kit.roll import answers, names
from kit.words import typed
from kit.words.tables import Row

_KANJI = re.compile("[々\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff]")
# Some people's names are in kana, so only a whole sheet's habit shows that these are readings.
_LEAST_PAIRS = 2
_LEAST_SHARE = 0.8


def is_swapped(name: str, kana: str) -> bool:
    return bool(names.IN_KANA.fullmatch(name) and _is_in_kanji(kana))


def is_another_name(name: str, kana: str) -> bool:
    """Rows in pairs fall out of step when one is left out. Excel's PHONETIC repeats the name."""
    has_no_kana = _is_in_kanji(kana) and not names.IN_KANA.search("".join(kana.split()))
    return has_no_kana and typed.fold(kana) != typed.fold(name)


def joined(rows: list[Row]) -> tuple[list[Row], Row | None]:
    """One sheet's rows with each reading joined to the name below, and the first such reading."""
    uppers = {at for at in range(len(rows) - 1) if _is_reading_of(rows[at], rows[at + 1])}
    named = sum(bool(it.cells.get("name")) for it in rows)
    if len(uppers) < _LEAST_PAIRS or 2 * len(uppers) < _LEAST_SHARE * named:
        return rows, None
    kept = [
        _as_one(rows[at - 1], row) if at - 1 in uppers else row
        for at, row in enumerate(rows)
        if at not in uppers
    ]
    return kept, rows[min(uppers)]


def _is_in_kanji(text: str) -> bool:
    if not _KANJI.search(text):
        return False
    return not (answers.is_unknown(text) or text in ("無", "無し", "同", "同じ", "同上", "同左"))


def _is_reading_of(upper: Row, lower: Row) -> bool:
    reading, name = upper.cells.get("name", ""), lower.cells.get("name", "")
    if lower.number != upper.number + 1 or not is_swapped(reading, name):
        return False
    if any(row.cells.get(it) for row in (upper, lower) for it in ("kana", "id")):
        return False
    pairs = (
        (it, lower.cells.get(column)) for column, it in upper.cells.items() if column != "name"
    )
    return not any(one and other and one != other for one, other in pairs)


def _as_one(upper: Row, lower: Row) -> Row:
    every = {column: it or upper.every.get(column, []) for column, it in lower.every.items()}
    every["kana"] = upper.every["name"]
    both = replace(lower.holding(every), rest=upper.rest + lower.rest, first=upper.first)
    return replace(both, doubt=upper.doubt or lower.doubt, is_after_gap=upper.is_after_gap)
