"""The roll as a spreadsheet: CSV, TSV or xlsx."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import cache
from itertools import chain, groupby

from kit.roll import asides, furigana, headings, households, rows, wide_rows
from kit.roll.listings import Listed, Listing
from kit.roll.people import Record
from kit.words import Language, Phrase, exists, phrase, tables, workbooks
from kit.words.cells import DITTO
from kit.words.tables import Row

_Said = tuple[Row, Phrase]

_SAME_FAMILY = re.compile(r"〃\s*(?=\w)|同\s+(?=\w)")
# Nobody has these in common with the row above.
_NEVER_SHARED = ("name", "given", "kana", "given_kana", "id")
_QUOTED_LENGTH = 40


def read(data: bytes, today: date | None) -> Listing:
    table = tables.find(data, headings.VOCABULARY)
    listing = Listing([], list(table.problems), table.unread)
    for _, sheet in groupby(table.rows, lambda it: it.sheet):
        problems: list[_Said] = []
        notices: list[_Said] = []
        people: list[tuple[Row, Listed | None]] = []
        for row in _without_dittos(_records(sheet, notices)):
            person, its_problems, its_notices = rows.read(row, today)
            problems += [(row, it) for it in its_problems]
            notices += [(row, it) for it in its_notices]
            people.append((row, person))
        listing.people.extend(households.completed(people))
        listing.problems.extend(_by_row(problems))
        listing.notices.extend(_by_row(notices))
    return listing


def write_csv(rows: Iterable[tuple[Record, str]], language: Language) -> bytes:
    """`rows` are people and their shelters' names. The caller leaves out the protected."""
    return tables.write(_cells(rows, language))


def write_xlsx(rows: Iterable[tuple[Record, str]], language: Language) -> bytes:
    """As `write_csv`."""
    return workbooks.write(_cells(rows, language), phrase("sheet.title").say(language))


def _records(sheet: Iterable[Row], notices: list[_Said]) -> Iterator[Row]:
    records, is_under_aside = [], False
    for row in sheet:
        if is_aside := asides.is_aside(row):
            notices.append((row, phrase("sheet.aside", text=asides.text_of(row)[:_QUOTED_LENGTH])))
        else:
            records.append(replace(row, is_after_gap=True) if is_under_aside else row)
        is_under_aside = is_aside
    records, reading = furigana.joined(records)
    if reading:
        notices.append((reading, phrase("sheet.readings_above")))
    for row in records:
        yield from wide_rows.split(row)


def _by_row(said: list[_Said]) -> Iterator[Phrase]:
    """Each thing once: the members of a row share its cells, and so what is said of them."""
    in_order = sorted(said, key=lambda it: it[0].number)
    return (it for it, _ in groupby(row.problem(cause) for row, cause in in_order))


def _without_dittos(rows: Iterable[Row]) -> Iterator[Row]:
    above: dict[str, list[str]] = {}
    number = 0
    for row in rows:
        if not row.cells.get("id") and any(map(DITTO.match, chain(*row.every.values()))):
            every = {
                column: [it for text in values for it in _meant(column, text, above.get(column))]
                for column, values in row.every.items()
            }
            row = replace(row, every=every)
        # The further members of a row have only some of its columns.
        above = above | row.every if row.number == number else row.every
        number = row.number
        yield row


def _meant(column: str, text: str, above: list[str] | None) -> list[str]:
    if DITTO.fullmatch(text):
        return [text] if above is None or column in _NEVER_SHARED else above
    if above and column in ("name", "kana") and (ditto := _SAME_FAMILY.match(text)):
        family, *given = above[0].split()
        return [f"{family} {text[ditto.end() :]}" if given else text]
    return [text]


def _cells(rows: Iterable[tuple[Record, str]], language: Language) -> Iterator[list[str]]:
    @cache
    def say(key: str) -> str:
        return phrase(key).say(language)

    yield [say(f"sheet.{column}") for column in headings.EXPORTED]
    for person, shelter in rows:
        status = "present" if person.present else "left" if person.has_arrived else "registered"
        worded = {
            "shelter": shelter,
            "status": say(f"sheet.{status}"),
            "sex": _label("sex", person.sex, language),
            "stay": _label("stay", person.stay, language),
            "needs": say("sheet.comma").join(_label("need", it, language) for it in person.needs),
            "consent": say("sheet.yes" if person.consent else "sheet.no"),
            "protected": say("sheet.yes" if person.protected else "sheet.no"),
        }
        yield [
            worded[it] if it in worded else getattr(person, it) or "" for it in headings.EXPORTED
        ]


def _label(kind: str, choice: str, language: Language) -> str:
    """A choice that a later release adds has no words here."""
    return phrase(key).say(language) if exists(key := f"card.{kind}_{choice}") else choice
