"""Finding people on this node's roll."""

from collections.abc import Collection

from kit.node.home import Node
from kit.node.rolls import people_table, writing
from kit.roll import folding, names, search
from kit.roll.people import Record
from kit.words import Refusal, typed

# Fewer characters of an ID than this could be somebody's name.
_SHORTEST_PREFIX = 6


def matching(node: Node, query: str, most: int = -1, condition: str = "1") -> list[Record]:
    """By kanji, kana, romaji or phone number, the closest first."""
    people_table.bring_up_to_date(node)
    rows = closest(node, "people", query, most, condition)
    return people_table.at_rows(node, rows)


def closest(node: Node, table: str, query: str, most: int, condition: str = "1") -> list[int]:
    """Rows of a table that has `folded`: whole names, then those that begin so, then the rest."""
    # Any length will do, but SQLite takes no text that a terminal sent in another encoding.
    terms = search.terms(typed.field("name", query, len(query), required=False))
    if not terms:
        return []
    wholes, starts = [f" {it} " for it in search.wholes(terms)], [f" {it}" for it in terms[0]]
    tests = " AND ".join(_has_any("folded", forms) for forms in terms)
    parts = "' ' || folded || ' '"
    rows = node.db.conn.execute(
        f"SELECT rowid FROM {table} WHERE {tests} AND {condition}"
        f" ORDER BY {_has_any(parts, wholes)} DESC, {_has_any(parts, starts)} DESC, rowid DESC"
        " LIMIT ?",
        [*(form for forms in terms for form in forms), *wholes, *starts, most],
    )
    return [row for (row,) in rows]


def latest(node: Node, most: int) -> list[Record]:
    """Those who were put on the roll last, the newest first."""
    newest = "rowid IN (SELECT rowid FROM people ORDER BY rowid DESC LIMIT ?)"
    return people_table.select(node, newest, [most])[::-1]


def household_of(node: Node, record: Record) -> list[Record]:
    """Themselves among them."""
    if not record.household:
        return [record]
    return people_table.select(node, "household = ?", [record.household])


def one(node: Node, person: str, *, here: bool | None = None) -> Record:
    """By ID, its beginning, or name. Of namesakes, those who are `here`, or not, come first."""
    writing.require_roll(node)
    wanted = typed.fold(typed.field("person", person, names.MAX_LENGTH))
    found = _by_id(node, wanted) or _by_name(node, person)
    found = [record for record in found if is_here(node, record) == here] or found
    if not found:
        raise Refusal("roll.unknown", person=person)
    if len(found) > 1:
        raise Refusal("roll.ambiguous", person=person, ids=", ".join(each.id for each in found))
    return found[0]


def is_here(node: Node, record: Record) -> bool:
    return record.present and node.member.place in (record.place, *record.also_at)


def _by_id(node: Node, wanted: str) -> list[Record]:
    if len(wanted) < _SHORTEST_PREFIX:
        return []
    if whole := people_table.get(node, wanted):  # first, since one ID may begin another
        return [whole]
    return people_table.select(node, "id >= ?1 AND id < ?1 || '~'", [wanted])


def _by_name(node: Node, name: str) -> list[Record]:
    alike = people_table.select(node, "folded > ?1 AND folded < ?1 || '!'", [folding.sound(name)])
    return [record for record in alike if typed.fold(record.name) == typed.fold(name)]


def _has_any(text: str, forms: Collection[str]) -> str:
    return f"({' OR '.join([f'instr({text}, ?) > 0'] * len(forms))})"
