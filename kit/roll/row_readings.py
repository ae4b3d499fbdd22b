"""A row's cells as they are read, and what the reading has to report."""

import re
from collections.abc import Mapping
from typing import TypeVar

from kit.roll import answers
from kit.roll.events import NEEDS
from kit.words import Phrase, cells, phrase
from kit.words.tables import Row

T = TypeVar("T")

_ID = re.compile("[0-9a-f]{32}")
# Any text under these is taken at its word: #N/A would join strangers, or check someone out.
_AT_FACE_VALUE = {
    "address", "household", "head", "left", "destination", "stay", "shelter", "pets", "tag",
    "needs", *NEEDS,
}  # fmt: skip
# A formula that looks up an empty cell gives 0.
_NEVER_ZERO = ("address", "household", "destination", "shelter", "tag", "phone", "kana")


class Reading:
    """Gathers the problems, the notices, and the remarks that have no field of their own."""

    def __init__(self, row: Row) -> None:
        self.row = row
        self.problems: list[Phrase] = [row.doubt] if row.doubt else []
        self.notices: list[Phrase] = []
        self.id = found[0] if (found := _ID.fullmatch(row.cells.get("id", "").lower())) else None
        # Our own export holds what was typed at a desk, and comes back unchanged.
        self.values = {
            column: [it for it in values if self.id or not answers.is_blank(it)]
            for column, values in row.every.items()
            if values and (self.id or values != ["0"] or column not in _NEVER_ZERO)
        }
        self.remarks = list(self.all("note"))

    def all(self, column: str) -> list[str]:
        return self.values.get(column, [])

    def text(self, column: str) -> str:
        return " ".join(self.values.get(column, ()))

    def choice(self, column: str, meanings: Mapping[str, T]) -> T | None:
        for text in self.all(column):
            if (meaning := answers.choice(text, meanings)) is not None:
                return meaning
            self.unclear(column, text)
        return None

    def unclear(self, column: str, text: str) -> None:
        if not answers.is_unknown(text):
            heading = phrase(f"sheet.{column}")
            self.problems.append(phrase("sheet.unclear", heading=heading, text=text))

    def remark(self, label: str, text: str) -> None:
        self.remarks.append(f"{phrase(label).say('en' if text.isascii() else 'ja')}: {text}")

    def drop_what_was_lost(self) -> None:
        for column, texts in self.values.items():
            if column in _AT_FACE_VALUE and (lost := next(filter(cells.is_lost, texts), None)):
                self.problems.append(phrase("file.lost_value", text=lost))
                self.values[column] = [it for it in texts if not cells.is_lost(it)]
        for text in filter(cells.is_date, self.all("address")):
            self.notices.append(phrase("sheet.address_as_date", text=text))

    def says_something(self) -> bool:
        """A form's unused rows keep their numbers, their shelter, unticked boxes and formulas."""
        printed = ("shelter", "household", "age")
        known = [it for column in self.values if column not in printed for it in self.all(column)]
        rest = [it for it in self.row.rest if not (answers.is_blank(it) or it.isdigit())]
        return any(answers.fold(it) not in ("false", "0") for it in known + rest)
