"""Answering someone who asks after a person. The unwilling look exactly like the unknown."""

from dataclasses import dataclass
from datetime import datetime

from kit.node import clock
from kit.node.home import Node
from kit.node.neighbours import away
from kit.node.rolls import directory, finding, people_table, scanning, writing
from kit.node.rolls.directory import Entry
from kit.roll import folding
from kit.roll.people import Record


@dataclass(frozen=True)
class Answer:
    name: str
    kana: str
    born: str
    sex: str
    shelter: str
    present: bool
    since: datetime | None


def enquire(node: Node, query: str, most: int = 50) -> list[Answer]:
    """From this node's own roll, the last directory that reached it, and neighbours' lists."""
    writing.require_roll(node)
    own = finding.matching(node, query, most, people_table.IS_LISTED)
    protected = people_table.select(node, "protected")
    entries = {it.id: Entry.of(it, [it.id]) for it in own}
    for entry in directory.entries_at(node, finding.closest(node, "directory", query, most)):
        known = people_table.among(node, entry.ids)
        if any(_is_hidden_here(node, it) for it in known) or any(
            _may_be(entry, it) for it in protected
        ):
            continue
        named_here = [it for it in entry.ids if it in entries]
        # HQ may know where they went. Of this place, the desk knows better.
        if entry.place != node.member.place and not any(entries[it].present for it in named_here):
            entries = {key: it for key, it in entries.items() if key not in named_here}
            entries[entry.ids[0]] = entry
    if hosted := away.beside_roll(node).matching(query):
        nameable = set(away.nameable(node))
        entries |= {it.guest.id: Entry.of_guest(it) for it in hosted if it in nameable}
    place_name = node.roster.place_name
    return [
        Answer(
            it.name,
            it.kana,
            it.born,
            it.sex,
            place_name(it.place),
            it.present,
            clock.if_possible(it.since_ms),
        )
        for it in entries.values()
    ][:most]


def _may_be(entry: Entry, record: Record) -> bool:
    is_namesake = folding.sound(entry.name) == folding.sound(record.name)
    return is_namesake and (not record.birth or record.birth.startswith(entry.born))


def _is_hidden_here(node: Node, record: Record) -> bool:
    """What this desk was told counts at once, before HQ has heard of it."""
    if any(it.protected for it in finding.household_of(node, record)):
        return True
    return scanning.holder(node, record).details.consent is False
