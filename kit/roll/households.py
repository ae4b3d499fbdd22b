"""Households that a file writes only on their first row."""

from collections.abc import Sequence
from dataclasses import replace

from msgspec import structs

from kit.roll import answers, wide_rows
from kit.roll.listings import Listed
from kit.words import headers, typed
from kit.words.tables import Row

_HEAD = headers.pattern(r"(?:世帯主|本人|主|代表者?|head(?:ofhousehold)?|self)(?:\(.*\))?")
_KIN = headers.pattern(
    r"""(?:(?:世帯主の|義理?の?|養|実|祖|曾祖?|曽祖?|ひ|[伯叔])?
      (?:[妻夫子父母兄弟姉妹孫嫁婿娘甥姪]|息子|子供|子ども|配偶者|[長次二三四五][男女])の?){1,3}
      (?:\(.*\))?
    | 家族 | 親族 | 世帯員 | 同居人 | wife | husband | spouse | partner | brother | sister
    | (?:grand)?(?:child|son|daughter|father|mother|parent)"""
)


def completed(people: Sequence[tuple[Row, Listed | None]]) -> list[Listed]:
    """Everyone, with the household and address of the rows above where there is evidence."""
    # With no head in it, 続柄 may be that of an emergency contact.
    names_heads = any(_is_head(row) for row, _ in people)
    done: list[Listed] = []
    first: tuple[Row, int] | None = None
    for row, person in people:
        if not person or row.is_after_gap:
            first = None
        if not person:
            continue
        if person.id:
            first = None
        elif person.household or _is_head(row):
            first = (row, len(done)) if names_heads or not _relation(row) else None
        elif first and _belongs(row, person, head := done[first[1]]):
            label = head.household or wide_rows.label(first[0], head.details.name or "")
            done[first[1]] = replace(head, household=label)
            address = person.details.address or head.details.address
            details = structs.replace(person.details, address=address)
            person = replace(person, household=label, details=details)
        else:
            first = None
        done.append(person)
    return done


def _belongs(row: Row, person: Listed, head: Listed) -> bool:
    own, heads = (typed.fold(it.details.address or "") for it in (person, head))
    if own and own != heads:
        return False
    if relation := _relation(row):
        # A list in kana order also puts a wife under somebody's husband.
        return bool(_KIN.fullmatch(relation) and (head.household or heads))
    return bool(own and head.household) and _family_name(person) == _family_name(head)


def _relation(row: Row) -> str:
    text = "".join(row.every.get("relation", ()))
    return "" if not text or answers.is_blank(text) else answers.fold(text)


def _is_head(row: Row) -> bool:
    mark = row.cells.get("head")
    if mark and (_HEAD.fullmatch(mark) or answers.choice(mark, answers.YES_OR_NO)):
        return True
    return bool(_HEAD.fullmatch(_relation(row)))


def _family_name(person: Listed) -> str:
    return (person.details.name or "").partition(" ")[0]
