"""Cells as text, before anything is known of their meaning."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Grid:
    """Rows and columns count from 0. A row may be shorter than its neighbours."""

    rows: list[list[str]]
    sheet: str = ""
    is_hidden: bool = False
    # Parts of merged cells, as (row, column). The first kind repeats the text, the second is blank.
    joined_up: set[tuple[int, int]] = field(default_factory=set)
    joined_left: set[tuple[int, int]] = field(default_factory=set)
    stray_quotes: set[int] = field(default_factory=set)


def cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""
