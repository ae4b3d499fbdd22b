"""CSV and its kin: as people save them, and as Japanese Excel opens them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from kit.words import Refusal, charsets, grids, typed
from kit.words.grids import Grid

SEPARATORS = ",\t;|，、；"
# A quote that is still open after so many lines was never meant to be one.
_MOST_LINES_IN_A_ROW = 200
_SAMPLE_LINES = 200
MAX_LINE = 1_000_000

_TYPED, _TYPED_ALONE = re.compile("[，\t]"), re.compile("[，\t、]|,(?! )")
_OTHER_QUOTES = "“”＂‘’'"
_QUOTED = re.compile(f"[{_OTHER_QUOTES}].*[{_OTHER_QUOTES}]")

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# What Excel turns into a number, a date, a time or a truth value as it opens a file.
_CONVERTED = re.compile(
    rf"""[($¥\\]?[.,]?\d[\d.,]*(?:e[-+]?\d+)?[%)]?
    | [mtshr]?(?:\d{{1,4}}[-/]\d{{1,2}}(?:[-/]\d{{1,2}})?|\d{{1,2}}[-/](?:\d{{1,2}}[-/])?\d{{4}})
    | [mtshr]\d+\.\d+\.\d+ | \d+:\d+(?::\d+)?(?:\ ?[ap]m?)? | \d+\ [ap]m? | \d+\ \d+/\d+
    | (?:\w\w)?\d+年\d+月(?:\d+日)? | \d+月\d+日 | \d+時\d+分
    | (?:\d+[-/\ ]?)?{_MONTH}[-/\ ]?\d+ | \d+[-/\ ]?{_MONTH} | true | false""",
    re.VERBOSE | re.IGNORECASE,
)
# Of those, what it shows with the same meaning. From 12 digits on it shows 1.23E+11.
_UNHARMED = re.compile(r"0|[1-9][0-9]{0,10}|[0-9]{4}-[0-9]{2}-[0-9]{2}")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def lines_of(data: bytes) -> list[str]:
    # Joined files keep each byte order mark, and old systems pad with NUL.
    text = charsets.decode(data).replace("\ufeff", "").replace("\0", "")
    if not text.strip():
        raise Refusal("file.empty")
    if text.count("\n") > grids.MAX_ROWS:
        raise grids.too_large()
    if max(map(len, lines := text.split("\n"))) > MAX_LINE:
        raise Refusal("file.long_line", limit=MAX_LINE)
    return lines


def read(lines: list[str], separator: str) -> Grid:
    grid = Grid([])
    sample = [line for line in lines[:_SAMPLE_LINES] if separator in line and '"' not in line]
    widths = Counter(line.count(separator) for line in sample)
    usual = max(widths, key=lambda it: (widths[it], it), default=0)
    is_spaced = bool(sample) and all(f"{separator} " in line for line in sample)
    # Prose ends a line with a comma, or puts a space after it, and most files do not.
    prose = "" if is_spaced else "(?! )(?!(?<=[A-Za-z],)\n)"
    mark = re.compile(re.escape(separator) + prose)
    at, room = 0, grids.MAX_CELLS
    while at < len(lines):
        # Excel saves every row that has a border, and a whole column may have one.
        cells, taken = _split(lines[at], separator) if lines[at].strip(separator) else [""], 1
        if cells is None:
            cells, taken = _split_several(lines[at : at + _MOST_LINES_IN_A_ROW], separator)
            if not cells or _holds_rows(cells, lines[at + taken - 1], mark, usual):
                cells, taken = _split_despite_quote(lines[at], separator), 1
                grid.stray_quotes.add(len(grid.rows))
        elif len(cells) > 1 and _quotes_its_marks(lines[at], separator):
            grid.quoted_separators.add(len(grid.rows))
        if len(cells) > grids.MAX_COLUMNS or (room := room - len(cells)) < 0:
            raise grids.too_large()
        grid.rows.append([_unprotect(it).strip() for it in cells])
        at += taken
    return grid


def split_as_typed(grid: Grid, row: int, width: int) -> None:
    """A short row may have been added by hand, with the commas that an IME gives."""
    cells = grid.rows[row]
    # Lists within a cell have 、 too, so it counts only on a line with no other separator.
    mark = _TYPED_ALONE if len(cells) == 1 else _TYPED
    pieces = [piece.strip() for it in cells for piece in mark.split(it)]
    if len(pieces) == len(cells) or row in grid.quoted_separators:
        return
    if len(pieces) == width or (len(cells) == 1 and 2 < len(pieces) < width):
        grid.rows[row] = pieces
    if len(pieces) == width or len(cells) == 1:
        grid.other_separators.add(row)


def unquote(grid: Grid) -> None:
    """Takes off quotation marks that are not CSV's, from a row that has them on every cell."""
    for cells in grid.rows:
        if cells[0][:1] in _OTHER_QUOTES and all(map(_QUOTED.fullmatch, filter(None, cells))):
            cells[:] = [it[1:-1].strip() for it in cells]


def write(rows: Iterable[Sequence[object]]) -> bytes:
    """With the mark that makes Excel read UTF-8, and no cell that it would run or alter."""
    file = io.StringIO()
    texts = (map(str, row) for row in rows)
    csv.writer(file).writerows([f"'{it}" if _is_at_risk(it) else it for it in row] for row in texts)
    return file.getvalue().encode("utf-8-sig", errors="backslashreplace")


def _is_at_risk(text: str) -> bool:
    # Looking past apostrophes gives `'=1` one more, so that reading can always take one off.
    text = text.lstrip("'")
    if _FORMULA.match(text):
        return True
    return bool(_CONVERTED.fullmatch(typed.half_width(text))) and not _UNHARMED.fullmatch(text)


def _unprotect(text: str) -> str:
    if text.startswith("'") and _is_at_risk(text):
        return text[1:]
    return found[1] if text.startswith("=") and (found := _TEXT_FORMULA.fullmatch(text)) else text


def _quotes_its_marks(line: str, separator: str) -> bool:
    outside = line.split('"')[::2]
    return len(outside) > 1 and not _TYPED.search("".join(outside).replace(separator, ""))


def _split(line: str, separator: str) -> list[str] | None:
    """None if a quote is still open at the end."""
    if '"' not in line:
        return line.split(separator)
    try:
        cells = next(csv.reader([line + "\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise Refusal("file.bad_table", detail=error) from error
    return None if cells[-1].endswith("\n") else cells


def _split_several(lines: list[str], separator: str) -> tuple[list[str], int]:
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return [], 0


def _holds_rows(cells: list[str], last_line: str, separator: re.Pattern[str], usual: int) -> bool:
    """Two stray quotes, such as ditto marks, make valid CSV of the rows between them."""
    # Half will do, since rows typed by hand stop at their last value.
    in_a_row = max(1, (usual or len(cells) - 1) / 2)
    counts = ((len(re.findall("\n+", it)), len(separator.findall(it))) for it in cells)
    return bool(separator.search(last_line)) and any(
        breaks and separators >= breaks * in_a_row for breaks, separators in counts
    )


def _split_despite_quote(line: str, separator: str) -> list[str]:
    mark = re.escape(separator)
    cells = re.findall(rf'(?:^|{mark}) *("(?:[^"]|"")*"(?={mark}|$)|[^{mark}]*)', f" {line}")
    # A quote alone is a ditto mark.
    return [it if it.strip() == '"' else it.strip('"').replace('""', '"') for it in cells]
