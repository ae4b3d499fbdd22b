"""Excel workbooks. openpyxl is slow to load, so it waits until one is met."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout
from datetime import datetime, time
from functools import lru_cache
from itertools import chain, pairwise
from typing import Any

from kit.words import Refusal, grids, safe_xml
from kit.words.grids import Grid

# 100,000 people in 20 columns unpack to about half of this.
MAX_UNPACKED_BYTES = 256 * 1024 * 1024
# One far cell or one wide merge, a few bytes in the file, stands for every cell up to it.
MAX_CELLS = grids.MAX_CELLS
_MAX_MERGED_CELLS = 1_000_000

# openpyxl builds a whole row or shared string at once, and the whole of any other part it reads.
_PARSED = re.compile(r"(?!.*(?:calcChain|pivotCache|externalLink|drawing)).*\.(?:xml|rels)")
_RECORD_END = re.compile(rb"row>|si>|<(?:\w+:)?row\b")
_STYLES = "xl/styles.xml"

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)["']""")
_NEVER_CALCULATED = re.compile(
    rb'<c r="([A-Z]+[0-9]+)"(?![^<>]*t="str")[^<>]*>'
    rb"<f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"
)
# ECMA-376 spells what XML cannot hold as _x000D_.
_ESCAPED = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff]|FFF[EF])_")
_TO_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_PICTURE_PART = r'[-0 ]|"[^"]*"|\\.'
_PICTURE = re.compile(f"(?:{_PICTURE_PART})+")
_LONGEST_PICTURE = 40
_COLUMN_WIDTH = 18


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read(data: bytes) -> list[Grid]:
    """Every sheet. A formula gives the value that was saved with it, and a date gives ISO 8601."""
    if data.startswith(_COMPOUND_FILE):
        raise Refusal("file.locked_workbook" if _ENCRYPTED in data else "file.old_workbook")
    import openpyxl

    try:
        _check_size(data)
        with warnings.catch_warnings(action="ignore"):  # about features that we do not read
            with redirect_stdout(io.StringIO()):  # it prints of a lost style, into our JSON
                book = openpyxl.load_workbook(
                    io.BytesIO(data), read_only=True, data_only=True, keep_links=False
                )
            sheets, room = [], MAX_CELLS
            for sheet in book.worksheets:
                grid, room = _read_sheet(sheet, room)
                sheets.append(grid)
            return sheets
    except Refusal:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part causes
        raise Refusal("file.bad_workbook") from error


def write(rows: Iterable[Sequence[str]], title: str) -> bytes:
    """Every cell is text, which Excel neither runs nor alters. The first row stays in sight."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    sheet.sheet_format.defaultColWidth = _COLUMN_WIDTH

    def as_text(text: str) -> object:
        text = text.encode(errors="backslashreplace").decode()
        cell = WriteOnlyCell(sheet, _TO_ESCAPE.sub(lambda it: f"_x{ord(it[0]):04X}_", text))
        cell.data_type, cell.number_format = "s", "@"
        return cell

    for row in rows:
        sheet.append([as_text(it) if it else None for it in row])
    book.save(file := io.BytesIO())
    return file.getvalue()


def _check_size(data: bytes) -> None:
    # zipfile gives no more of a part than its stated size, so a lie gains nothing.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _too_large()
        for name in filter(_PARSED.fullmatch, archive.namelist()):
            part = archive.read(name)
            if part.count(b"<") > safe_xml.MAX_TAGS:
                ends = () if name == _STYLES else (it.end() for it in _RECORD_END.finditer(part))
                spans = pairwise(chain([0], ends, [len(part)]))
                if any(part.count(b"<", *it) > safe_xml.MAX_TAGS for it in spans):
                    raise _too_large()


def _too_large() -> Refusal:
    return Refusal("file.huge_workbook", megabytes=MAX_UNPACKED_BYTES // 2**20, cells=MAX_CELLS)


def _read_sheet(sheet: Any, room: int) -> tuple[Grid, int]:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    is_1904 = sheet.parent.epoch.year == 1904
    grid = Grid([], sheet.title, is_hidden=sheet.sheet_state != "visible", counts_from_1904=is_1904)
    sheet.reset_dimensions()  # some programs state them wrongly
    for row in sheet.iter_rows():
        if len(grid.rows) >= grids.MAX_ROWS:
            raise grids.too_large()
        if (room := room - len(row) - 1) < 0:
            raise _too_large()
        grid.rows.append([_shown(it) for it in row])
    # openpyxl tells of merges only in the mode that builds every cell of them, with no limit.
    with sheet._get_source() as part:
        source = part.read()
    for place in _NEVER_CALCULATED.findall(source):
        row, column = coordinate_to_tuple(place.decode())
        grid.rows[row - 1][column - 1] = "#N/A"
    merged = 0
    for area in _MERGE.findall(source):
        left, top, right, bottom = (it or 1 for it in range_boundaries(area.decode()))
        rows, columns = range(top - 1, min(bottom, len(grid.rows))), range(left - 1, right)
        merged += len(rows) * len(columns)
        if merged > _MAX_MERGED_CELLS or (room := room - len(rows) * left) < 0:
            raise _too_large()
        _merge(grid, rows, columns)
    return grid, room


def _merge(grid: Grid, rows: range, columns: range) -> None:
    left = columns.start
    for row in rows:
        grid.joined_left.update((row, column) for column in columns[1:])
        if row != rows.start:
            cells = grid.rows[row]
            cells += [""] * (left + 1 - len(cells))
            cells[left] = grids.cell(grid.rows[rows.start], left)
            grid.joined_up.add((row, left))


def _shown(cell: Any) -> str:
    """As in a CSV file saved from it, where a format changes what the value says."""
    value = cell.value
    if type(value) is int and value > 0 and (parts := _picture(_format_of(cell))):
        digits = list(str(value).zfill(parts.count(None)))
        shown = [digits.pop() if it is None else it for it in reversed(parts)]
        if not digits:
            return "".join(reversed(shown)).strip()
    if value == time() and "y" in _format_of(cell).lower():
        return ""  # day 0, from a formula that looked up an empty cell
    return _text(value)


def _format_of(cell: Any) -> str:
    try:
        return str(cell.number_format)
    except IndexError:  # some programs name a style that they do not write
        return ""


@lru_cache(maxsize=256)
def _picture(number_format: str) -> tuple[str | None, ...]:
    """The parts of a format such as 000 or "H"00"."00"."00, with None for each digit."""
    if len(number_format) > _LONGEST_PICTURE or not _PICTURE.fullmatch(number_format):
        return ()
    found = re.findall(_PICTURE_PART, number_format)
    parts = tuple(None if it == "0" else it.strip('"').removeprefix("\\") for it in found)
    return parts if parts.count(None) > 1 else ()


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case str():
            return _ESCAPED.sub(lambda it: chr(int(it[1], 16)), value).strip()
        case datetime() if value.time() == time():
            return value.date().isoformat()
        case float():
            return f"{value:.15g}"  # as many digits as Excel keeps
    return str(value)
