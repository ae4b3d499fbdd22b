"""Tables as people save them, and as Japanese Excel opens them."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from kit.words import Refusal, typed

_SEPARATORS = ",\t;|"
# Room for a title, a date and a few notes above the header.
_MOST_ROWS_ABOVE = 20
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")


@dataclass(frozen=True)
class Row:
    number: int  # as a spreadsheet counts it
    cells: dict[str, str]


def read(data: bytes, columns: Mapping[str, Sequence[str]], required: str) -> list[Row]:
    """The rows under the header, less the blank ones. `columns` gives each one's usual headings."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise Refusal("file.workbook")
    if not (text := typed.decode(data)).strip():
        raise Refusal("file.empty")
    headings = {_fold(heading): name for name, usual in columns.items() for heading in usual}
    candidates = [_under_header(text, it, headings, required) for it in _SEPARATORS]
    found = max(candidates, key=lambda candidate: len(candidate[0]))
    if not found[0]:
        raise Refusal("file.no_header", headings=", ".join(columns[required]))
    return found[1]


def write(rows: Iterable[Sequence[object]]) -> bytes:
    """CSV with the mark that makes Excel read UTF-8, and no cell that it would run."""
    file = io.StringIO()
    texts = (map(str, row) for row in rows)
    csv.writer(file).writerows(
        [f"'{it}" if _FORMULA.match(it) else it for it in row] for row in texts
    )
    return file.getvalue().encode("utf-8-sig", errors="backslashreplace")


def _fold(heading: str) -> str:
    return re.sub(r"[_-]|\(.*\)", "", typed.fold(heading))


def _under_header(
    text: str, separator: str, headings: dict[str, str], required: str
) -> tuple[dict[str, int], list[Row]]:
    try:
        rows = list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise Refusal("file.bad_table", detail=error) from error
    headers = [
        {
            headings[it]: index
            for index, it in reversed(list(enumerate(map(_fold, row))))
            if it in headings
        }
        for row in rows[:_MOST_ROWS_ABOVE]
    ]
    # The fullest, since a title may be one of the headings too.
    header = max((it for it in headers if required in it), key=len, default={})
    if not header:
        return {}, []
    start = headers.index(header) + 1
    return header, [
        Row(number, {name: row[at].strip() if at < len(row) else "" for name, at in header.items()})
        for number, row in enumerate(rows[start:], start=start + 1)
        if any(cell.strip() for cell in row) and row != rows[start - 1]
    ]
