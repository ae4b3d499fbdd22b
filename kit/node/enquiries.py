"""Answering someone who asks after a person. The unwilling look exactly like the unknown."""

from dataclasses import dataclass
from datetime import datetime

from kit.node import clock, directory, finding, people_table, scanning, writing
from kit.node.directory import Entry
from kit.node.home import Node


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
    """From this node's own roll, and from the last directory that reached it."""
    writing.require_roll(node)
    own = finding.matching(node, query, most, people_table.IS_LISTED)
    entries = {it.id: Entry.of(it) for it in own}
    for entry in directory.entries_at(node, finding.closest(node, "directory", query, most)):
        if entry.id in entries:
            # HQ may know where they went. Of this place, the desk knows better.
            if not entries[entry.id].present and entry.place != node.member.place:
                entries[entry.id] = entry
        elif not _is_hidden_here(node, entry):
            entries[entry.id] = entry
    places = node.roster.places
    return [
        Answer(
            it.name,
            it.kana,
            it.born,
            it.sex,
            places[it.place].name if it.place in places else it.place,
            it.present,
            clock.if_possible(it.since_ms),
        )
        for it in entries.values()
    ][:most]


def _is_hidden_here(node: Node, entry: Entry) -> bool:
    """What this desk was told counts at once, before HQ has heard of it."""
    if (record := people_table.get(node, entry.id)) is None:
        return False
    if entry.place == node.member.place:
        return True  # or this node's own roll would have named them
    if any(it.protected for it in finding.household_of(node, record)):
        return True
    return scanning.holder(node, record).details.consent is False
