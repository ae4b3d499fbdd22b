"""Finding people on this node's roll."""

import heapq
from typing import TypeVar

from kit.node import people_table, writing
from kit.node.home import Node
from kit.roll import folding, names, search
from kit.roll.people import Record
from kit.words import Refusal, typed

# Fewer characters of an ID than this could be somebody's name.
_SHORTEST_PREFIX = 6
# Of more matches than this, the likeliest may be missed: another letter will narrow them.
MOST_RANKED = 2000

Key = TypeVar("Key", str, bytes)


def matching(node: Node, query: str, most: int) -> list[Record]:
    """By kanji, kana, romaji or phone number, the closest first."""
    people_table.bring_up_to_date(node)
    ids: list[str] = closest(node, "people", "id", query, most)
    records = {record.id: record for record in people_table.among(node, ids)}
    return [records[it] for it in ids if it in records]


def closest(
    node: Node, table: str, column: str, query: str, most: int, condition: str = "1"
) -> list[Key]:
    """One column of the best matches in any table that has `folded`."""
    terms: search.Terms = search.terms(query)
    if not terms:
        return []
    tests = (f"({' OR '.join(['instr(folded, ?)'] * len(forms))})" for forms in terms)
    rows = node.db.conn.execute(
        f"SELECT {column}, folded FROM {table} WHERE {' AND '.join(tests)} AND {condition}"
        " ORDER BY rowid DESC LIMIT ?",
        [*(form for forms in terms for form in forms), MOST_RANKED],
    )
    best = heapq.nsmallest(most, rows, key=lambda row: search.closeness(row[1], terms))
    return [key for key, _ in best]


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
    if found := people_table.select(node, "id >= ?1 AND id < ?1 || '~'", [wanted]):
        return found
    return [joined] if (joined := people_table.get(node, wanted)) else []


def _by_name(node: Node, name: str) -> list[Record]:
    alike = people_table.select(node, "instr(folded, ?) = 1", [f"{folding.sound(name)} "])
    return [record for record in alike if typed.fold(record.name) == typed.fold(name)]
