"""Tables as people save them: the records under each header of a CSV file or a workbook."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from operator import itemgetter

from kit.words import Phrase, Refusal, delimited, headers, phrase, typed, workbooks
from kit.words.grids import Grid, cell
from kit.words.headers import Header, Vocabulary

write = delimited.write

# Room for a title, a date and a page of notes above the header.
_MOST_ROWS_ABOVE = 60
_EXAMPLE_SHEET = re.compile("記入例|記載例|入力例|見本|^example")
_TOTAL = re.compile(
    r"(?:(?:男性?|女性?|人数|避難者数?)?(?:総?合|小|総|累)?計|総数|総?人数|避難者数|以上"
    r"|(?:grand|sub)?totals?|sum|count)(?:人数)?(?:[:(=\d].*)?"
    r"|(?:[男女]性?:?\d+[名人]?\W?)+|[男女]性"
)
_LONG_NUMBER = re.compile("[-/0-9a-f]{8,}")  # a date, a phone or an ID: never a heading
_COUNT = re.compile(r"[\d\W]*(?:人|名|件|世帯|[かヶ箇]所|people|persons)?")
_REMARK = re.compile(
    r"^(?:※|#(?![a-z/0-9]+[!?]?$)|注[):意\d]|\(注|以下余白|notes?:|source:|出典|作成[日者]|page\d)"
    r"|名簿|一覧|\d(?:ページ|頁)|[日時分]現在|^(?:generated|exported|printed)|^[-=_|:+]+$"
)


@dataclass(frozen=True)
class Row:
    number: int  # as a spreadsheet counts it
    cells: dict[str, str]  # each column's first value, or ""
    every: dict[str, list[str]] = field(default_factory=dict)  # where columns share a meaning
    rest: tuple[str, ...] = ()  # the values under no known heading
    first: str = ""  # the leftmost value, whatever its column
    sheet: str = ""  # given only if the workbook has several
    is_aside: bool = False  # a total, a page's title or a footnote
    doubt: Phrase | None = None  # why the cells may be in the wrong columns
    is_after_gap: bool = False  # under a blank row or a header
    counts_from_1904: bool = False  # so a bare number of days could be either of two dates

    def holding(self, every: dict[str, list[str]]) -> "Row":
        cells = {name: values[0] if values else "" for name, values in every.items()}
        return replace(self, cells=cells, every=every)

    def problem(self, cause: Phrase) -> Phrase:
        said = phrase("file.row", number=self.number, cause=cause)
        return phrase("file.sheet", sheet=self.sheet, cause=said) if self.sheet else said


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    unread: list[str]  # headings, and sheets in brackets
    problems: list[Phrase]  # sheets that may hold records, and were not read


def find(data: bytes, words: Vocabulary) -> Table:
    sheets = workbooks.read(data) if workbooks.is_workbook(data) else [_delimited(data, words)]
    sheets = [it for it in sheets if any(map(any, it.rows))]
    if not sheets:
        raise Refusal("file.empty")
    table, has_header = Table([], [], []), False
    for grid in sheets:
        first = _first_header(grid, words)
        is_example = len(sheets) > 1 and _EXAMPLE_SHEET.search(typed.fold(grid.sheet))
        if first and not grid.is_hidden and not is_example:
            has_header = True
            _read_sheet(grid, *first, words, table, grid.sheet if len(sheets) > 1 else "")
            continue
        table.unread.append(f"[{grid.sheet}]")
        if first and grid.is_hidden:
            table.problems.append(phrase("file.hidden_sheet", sheet=grid.sheet))
        elif not first and sum(sum(map(bool, row)) > 2 for row in grid.rows) > 1:
            table.problems.append(phrase("file.headless_sheet", sheet=grid.sheet))
    if not has_header:
        raise Refusal("file.no_header", headings=words.advice)
    return Table(table.rows, list(dict.fromkeys(table.unread)), table.problems)


def _delimited(data: bytes, words: Vocabulary) -> Grid:
    lines = delimited.lines_of(data)

    def known(separator: str) -> tuple[int, int]:
        grid = delimited.read(lines[: 2 * _MOST_ROWS_ABOVE], separator)
        first = _first_header(grid, words)
        return (first[1].known, len(first[1].headings)) if first else (0, 0)

    grid = delimited.read(lines, max(delimited.SEPARATORS, key=known))
    if first := _first_header(grid, words):
        start, header = first
        width = len(grid.rows[start])
        for row in range(start + header.height, len(grid.rows)):
            if len(grid.rows[row]) < width and not _is_prose(grid.rows[row][0]):
                delimited.split_as_typed(grid, row, width)
    delimited.unquote(grid)
    return grid


def _is_prose(text: str) -> bool:
    return "。" in text or bool(_REMARK.search(typed.fold(text)))


def _first_header(grid: Grid, words: Vocabulary) -> tuple[int, Header] | None:
    found = [
        (row, header)
        for row in range(min(len(grid.rows), _MOST_ROWS_ABOVE))
        if (header := headers.at(grid, row, words))
    ]
    found = [it for it in found if _has_strong_key(it[1], words)] or found
    # A title, or a form's box for its author, may be one of the headings too.
    fullest = max((header.known for _, header in found), default=0)
    return next((it for it in found if it[1].known == fullest or _is_plain(it[1])), None)


def _has_strong_key(header: Header, words: Vocabulary) -> bool:
    has_members = header.known > 1 and any(headers.OF in it for it in header.meanings if it)
    return has_members or not words.strong_keys.isdisjoint(header.meanings)


def _is_plain(header: Header) -> bool:
    """Too much like a header to be a record, or a form's labels with their answers."""
    return header.known >= max(2, 0.6 * len(set(header.headings) - {""}))


def _read_sheet(
    grid: Grid, start: int, header: Header, words: Vocabulary, table: Table, sheet: str
) -> None:
    while True:
        first = start + header.height
        end, following = _next_header(grid, first, grid.rows[start], words)
        table.rows.extend(_records(grid, range(first, end), header, words, table.unread, sheet))
        if not following:
            return
        start, header = end, following


def _next_header(
    grid: Grid, first: int, previous: list[str], words: Vocabulary
) -> tuple[int, Header | None]:
    """Each printed page repeats the header, and a second table may have another."""
    for row in range(first, len(grid.rows)):
        cells = grid.rows[row]
        keys = (words.exactly(it) in words.strong_keys for it in cells if not it[:1].isdigit())
        if cells == previous or (not any(map(_LONG_NUMBER.fullmatch, cells)) and any(keys)):
            header = headers.at(grid, row, words)
            if header and (cells == previous or header.known > 1):
                return row, header
    return len(grid.rows), None


def _records(
    grid: Grid, rows: range, header: Header, words: Vocabulary, unread: list[str], sheet: str
) -> Iterator[Row]:
    width = len(header.headings)
    keys = [column for column, it in enumerate(header.meanings) if it in words.keys]
    for block in _blocks(header):
        columns = _columns(header, block, words)
        taken = {column for each in columns.values() for column in each}
        columns.pop(headers.IGNORED, None)
        names = {at: name for name, each in columns.items() for at in each}
        is_after_gap = True
        for row, lines in _lines(grid, rows, header, keys):
            span = range(block.start, block.stop if block.stop < width else max(map(len, lines)))
            filled = [(at, text) for line in lines for at in span if (text := cell(line, at))]
            if not filled:
                is_after_gap = True
                continue
            every: dict[str, list[str]] = {name: [] for name in columns}
            for at, text in filled if len(lines) == 1 else sorted(filled, key=itemgetter(0)):
                if at in names and text not in every[names[at]]:
                    every[names[at]].append(text)
            rest = [(at, text) for at, text in filled if at not in taken]
            for at, _ in rest:
                # A first column with no heading is an index.
                if (label := _label(header, at)) not in unread and (at or header.headings[0]):
                    unread.append(label)
            doubt = None
            if row in grid.stray_quotes:
                doubt = phrase("file.stray_quote")
            elif row in grid.other_separators:
                doubt = phrase("file.other_separator")
            elif filled[-1][0] >= width and not grid.sheet:
                doubt = phrase("file.long_row")
            named = "".join(text for at, text in filled if at in keys)
            yield Row(
                row + 1,
                {name: values[0] if values else "" for name, values in every.items()},
                every,
                tuple(text for _, text in rest),
                filled[0][1],
                sheet,
                _is_aside(named, [text for _, text in filled]),
                doubt,
                is_after_gap,
                grid.counts_from_1904,
            )
            is_after_gap = False


def _blocks(header: Header) -> list[range]:
    """A list made for printing sets its halves side by side."""
    filled = [(at, headers.fold(it)) for at, it in enumerate(header.headings) if it]
    folded = [it for _, it in filled]
    for size in range(2, 0 if header.is_stacked else len(folded) // 2 + 1):
        if len(set(folded[:size])) > 1 and folded == folded[:size] * (len(folded) // size):
            edges = [0, *(at for at, _ in filled[size::size]), len(header.headings)]
            return list(map(range, edges, edges[1:]))
    return [range(len(header.headings))]


def _columns(header: Header, block: range, words: Vocabulary) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for at in block:
        if (meaning := header.meanings[at]) and meaning != headers.OTHER:
            columns.setdefault(meaning, []).append(at)
    for meaning in list(columns):
        # フリガナ2 with no 氏名2 is not a second person's.
        _, of, who = meaning.partition(headers.OF)
        if of and not any(f"{it}{of}{who}" in columns for it in ("name", "given")):
            del columns[meaning]
    for (before, heading), meaning in words.sequels.items():
        after = [at + 1 for at in columns.get(before, []) if at + 1 in block]
        after = [at for at in after if headers.fold(header.headings[at]) == heading]
        # Of two runs, nothing says which is the one that is wanted.
        if len(after) == 1:
            columns.setdefault(meaning, after)
    for key in columns.keys() & words.keys:
        # A second name is someone else's, unless one merged heading covers both columns.
        best = min(columns[key], key=lambda at: not words.exactly(header.headings[at]))
        columns[key] = [
            at
            for at in columns[key]
            if set(header.headings[best : at + 1]) == {header.headings[best]}
        ]
    return columns


def _lines(
    grid: Grid, rows: range, header: Header, keys: list[int]
) -> Iterator[tuple[int, list[list[str]]]]:
    """Each record's first row, and all the rows that it takes up."""
    row = rows.start
    while row < rows.stop:
        end = row + 1
        if header.is_stacked:
            end = min(row + 2, rows.stop)
            width = len(header.headings) // 2
            yield row, [[cell(it, at) for it in grid.rows[row:end] for at in range(width)]]
        else:
            while grid.joined_up and end < rows.stop and _continues(grid, end, keys):
                end += 1
            yield row, grid.rows[row:end]
        row = end


def _continues(grid: Grid, row: int, keys: list[int]) -> bool:
    named = [at for at in keys if cell(grid.rows[row], at)]
    return bool(named) and all((row, at) in grid.joined_up for at in named)


def _label(header: Header, column: int) -> str:
    return " ".join(cell(header.headings, column).split()) or f"#{column + 1}"


def _is_aside(named: str, filled: list[str]) -> bool:
    name = typed.fold(named).strip("【】[]<>")
    if _TOTAL.fullmatch(name):
        return True
    if _COUNT.fullmatch(name) and any(_TOTAL.fullmatch(typed.fold(it)) for it in filled):
        return True
    return (len(filled) == 1 or not name) and bool(_REMARK.search(typed.fold(filled[0])))
