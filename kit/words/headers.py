"""Finding a table's header, and what each of its columns holds."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, product, zip_longest

import jaconv

from kit.words import typed
from kit.words.grids import Grid, cell

# A column that is known to hold something else, such as the name of a next of kin.
OTHER = "other"
# A column that is understood, and of no use, such as the row's number.
IGNORED = "ignored"
# Joins a meaning to the member of a row whom it is about: `birth@2`.
OF = "@"

_PUNCTUATION = re.compile(r"[\W_]")
_MARKS = str.maketrans("○〇◯×✕", "可可可否否")
_NUMBERING = re.compile(r"^\s*(?:[①-⑳]|[(（]?\d{1,2}[.)．）])")
_ASIDE = re.compile(r"[(\[【<].*[)\]】>]|(?<=.)※.*|必須|任意")
_FOOTNOTE_MARK = re.compile(r"[※*]\d+")
_TITLE = re.compile(r"名簿$|名簿\W|一覧|\b(?:list|roll|roster)\b", re.IGNORECASE)
_LONGEST_HEADING = 120


@lru_cache(maxsize=4096)
def fold(heading: str) -> str:
    return jaconv.hira2kata(_PUNCTUATION.sub("", typed.fold(heading).translate(_MARKS)))


def pattern(source: str) -> re.Pattern[str]:
    """To search folded text, in which hiragana has become katakana."""
    return re.compile(jaconv.hira2kata(source), re.VERBOSE)


class Vocabulary:
    """Each column's usual headings. `patterns` are tried in order on any other, once folded.

    A header has one of the `keys`, the columns that say who or what a row is about. It may make do
    with one of the `weak_keys`, whose headings also turn up as values.

    `sequels` gives the meaning of a vague heading by the meaning of the column before it.
    `afterthoughts` are columns that, in brackets under another heading, leave it its meaning.
    `members` match the headings of a row's further people, with groups for `who` and `what`.
    `each_member` matches a heading that, when it is repeated, begins one more such person.
    """

    def __init__(
        self,
        columns: Mapping[str, Sequence[str]],
        keys: Collection[str],
        patterns: Sequence[tuple[str, str]] = (),
        *,
        advice: str,
        weak_keys: Collection[str] = (),
        sequels: Mapping[tuple[str, str], str] | None = None,
        afterthoughts: Collection[str] = (),
        members: Sequence[str] = (),
        each_member: str = "(?!)",
    ) -> None:
        self.strong_keys = frozenset(keys)
        self.keys = self.strong_keys.union(weak_keys)
        self.advice = advice  # the headings to suggest for a file with none
        self.sequels = sequels or {}
        self.afterthoughts = afterthoughts
        self._usual = {fold(it): name for name, headings in columns.items() for it in headings}
        self.each_member = pattern(each_member)
        self._members = [pattern(it) for it in members]
        self._patterns = [(name, pattern(source)) for name, source in patterns]

    def exactly(self, heading: str) -> str | None:
        return self._usual.get(fold(heading)) if 0 < len(heading) <= _LONGEST_HEADING else None

    def meaning(self, heading: str) -> str | None:
        if not 0 < len(heading) <= _LONGEST_HEADING:
            return None
        heading = typed.half_width(_NUMBERING.sub("", heading))
        folded = fold(heading)
        return (
            self._usual.get(folded)
            or self.of_member(heading)
            or next((name for name, it in self._patterns if it.search(folded)), None)
            or self.exactly(_ASIDE.sub("", heading.replace("\n", " ")))
            or self._in_two_languages(heading)
        )

    def of_member(self, heading: str) -> str | None:
        heading = _FOOTNOTE_MARK.sub("", typed.half_width(heading[:_LONGEST_HEADING]))
        for text, form in product((heading, _ASIDE.sub("", heading)), self._members):
            if found := form.fullmatch(fold(text)):
                meaning = self.meaning(found["what"]) if found["what"] else "name"
                if meaning and meaning not in (OTHER, IGNORED):
                    return f"{meaning}{OF}{found['who']}"
        return None

    def is_delicate(self, heading: str) -> bool:
        """Whether the words around it can change its meaning."""
        return any(name == self.meaning(heading) for name, _ in self._patterns)

    def _in_two_languages(self, heading: str) -> str | None:
        halves = re.sub("[ -~]", "", heading), re.sub("[^ -~]", "", heading)
        japanese, english = map(self.exactly, halves)
        return japanese if english else None


@dataclass(frozen=True)
class Header:
    headings: list[str]
    meanings: list[str | None]
    height: int = 1
    # Forms put the reading over the name. Each record is then two rows, and these lists hold the
    # upper row's columns and then the lower's.
    is_stacked: bool = False

    @property
    def known(self) -> int:
        return len(set(self.meanings) - {None})


def at(grid: Grid, row: int, words: Vocabulary) -> Header | None:
    """The header that begins in this row, if one does."""
    upper = grid.rows[row]
    lower = grid.rows[row + 1] if row + 1 < len(grid.rows) else []
    single = _one_row(grid, row, words)
    double = _stacked(upper, lower, words) or _two_rows(single.headings, lower, words)
    if double and _has_key(double, words):
        alone = _one_row(grid, row + 1, words)
        pairs = zip(double.meanings, alone.meanings, strict=False)
        if (
            double.known > max(single.known, alone.known)
            or any(both == OTHER and below in words.keys for both, below in pairs)
            or _spans_both(grid, row, double, words)
        ):
            return double
    return single if _has_key(single, words) else None


def _has_key(header: Header, words: Vocabulary) -> bool:
    return any(it in words.keys for it in header.meanings)


def _spans_both(grid: Grid, row: int, header: Header, words: Vocabulary) -> bool:
    keys = [column for column, it in enumerate(header.meanings) if it in words.keys]
    return any((row + 1, column) in grid.joined_up for column in keys)


def _one_row(grid: Grid, row: int, words: Vocabulary) -> Header:
    headings = list(grid.rows[row])
    for column in range(1, len(headings) + 1):
        if (row, column) in grid.joined_left:
            headings[column : column + 1] = [headings[column - 1]]
    meanings = [words.meaning(it) for it in headings]
    return Header(headings, _numbered(grid.rows[row], meanings, words))


def _numbered(
    written: list[str], meanings: list[str | None], words: Vocabulary
) -> list[str | None]:
    """After a row's own name, 家族氏名, 年齢, 家族氏名, 年齢 are two more people."""
    counts, numbered = Counter(written), list(meanings)
    who, has_own_name = 0, False
    for column, (heading, meaning) in enumerate(zip(written, meanings, strict=False)):
        if counts[heading] == 1:
            has_own_name |= meaning in words.keys
        elif has_own_name and words.each_member.fullmatch(fold(heading)):
            who += 1
            numbered[column] = f"name{OF}{who}"
        elif who and meaning not in (None, OTHER, IGNORED):
            numbered[column] = f"{meaning}{OF}{who}"
    return numbered


def _stacked(upper: list[str], lower: list[str], words: Vocabulary) -> Header | None:
    for column, (above, below) in enumerate(zip(upper, lower, strict=False)):
        pair = {words.meaning(above), words.meaning(below)}
        is_parent = not cell(upper, column + 1) and cell(lower, column + 1)
        is_child = words.exactly(cell(lower, column + 1)) in words.keys
        if len(pair) == 2 and pair <= words.strong_keys and not (is_parent and is_child):
            width = max(len(upper), len(lower))
            headings = [cell(row, it) for row in (upper, lower) for it in range(width)]
            if words.exactly(cell(upper, column - 1)) != words.meaning(below) or not column:
                return Header(headings, [words.meaning(it) for it in headings], 2, is_stacked=True)
    return None


def _two_rows(upper: list[str], lower: list[str], words: Vocabulary) -> Header | None:
    upper = ["" if _TITLE.search(it) else it for it in upper]
    has_key = any(words.meaning(it) in words.keys for it in upper)
    filled = set(upper) - {""}
    is_title = len(filled) == 1 and upper[0] and not words.exactly(upper[0])
    if not filled or not any(lower) or is_title:
        return None
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    # A heading over several columns is written in the first of them.
    parents = accumulate(pairs, lambda left, it: (it[0] or (left[0] if it[1] else ""), it[1]))
    headings, meanings = [], []
    for (written, _), (above, below) in zip(pairs, parents, strict=True):
        below = "" if below == above else below
        meaning = _meaning_under(above, below, words)
        if below and not meaning and has_key:
            meaning = words.meaning(written)
            if meaning in words.keys and not _ASIDE.fullmatch(typed.half_width(below)):
                return None  # the lower row is the first record
        headings.append(f"{above} {below}".strip())
        meanings.append(meaning)
    return Header(headings, meanings, 2)


def _meaning_under(above: str, below: str, words: Vocabulary) -> str | None:
    if not above or not below:
        return words.meaning(above or below)
    if words.meaning(above) == OTHER and not words.is_delicate(below):
        return OTHER
    if words.exactly(below) in words.afterthoughts and _ASIDE.fullmatch(typed.half_width(below)):
        return words.meaning(above) or words.exactly(below)
    both = f"{above} {below}"
    if words.of_member(above) and (member := words.of_member(both)):
        return member
    if words.meaning(above) in words.keys:
        return words.exactly(both) or words.exactly(below)
    if words.is_delicate(above) and words.is_delicate(below):
        return words.meaning(both)
    return (
        words.exactly(both) or words.exactly(below) or words.meaning(both) or words.meaning(below)
    )
