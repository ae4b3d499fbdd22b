"""Cells as text, before anything is known of their meaning."""

from dataclasses import dataclass, field

from kit.words import Refusal

MAX_ROWS, MAX_COLUMNS = 2**20, 2**14  # Excel's own
MAX_CELLS = 10_000_000


@dataclass(frozen=True)
class Grid:
    """Rows and columns count from 0. A row may be shorter than its neighbours."""

    rows: list[list[str]]
    sheet: str = ""
    is_hidden: bool = False
    counts_from_1904: bool = False  # as old Excel for the Mac does
    # Parts of merged cells, as (row, column). The first kind repeats the text, the second is blank.
    joined_up: set[tuple[int, int]] = field(default_factory=set)
    joined_left: set[tuple[int, int]] = field(default_factory=set)
    stray_quotes: set[int] = field(default_factory=set)
    quoted_separators: set[int] = field(default_factory=set)  # rows whose ， or tabs are text
    other_separators: set[int] = field(default_factory=set)  # rows that may be split wrongly


def too_large() -> Refusal:
    return Refusal("file.huge_table", rows=MAX_ROWS, columns=MAX_COLUMNS, cells=MAX_CELLS)


def cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""
