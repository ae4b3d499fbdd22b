"""The roll as stored: the events, and the table of people that is derived from them."""

from collections.abc import Iterable

from msgspec.structs import astuple

from kit.node.home import Node
from kit.roll import events, people
from kit.roll.events import Event
from kit.roll.people import Record


def merge(node: Node, lines: Iterable[bytes]) -> None:
    """Set union: events already here change nothing."""
    touched = {}  # ordered, so that people are listed as they came
    for line in lines:
        event = events.decode(line)
        if node.db.execute(
            "INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?)",
            [events.name_of(line), event.incident, event.person, line],
        ).rowcount:
            touched[event.incident, event.person] = True
    for incident, person in touched:
        if record := people.describe(history(node, incident, person)):
            node.db.execute(
                "INSERT INTO people VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (incident, id)"
                " DO UPDATE SET name = excluded.name, kana = excluded.kana, birth = excluded.birth,"
                " household = excluded.household, place = excluded.place,"
                " present = excluded.present, destination = excluded.destination",
                [incident, *astuple(record)[:8]],
            )


def history(node: Node, incident: str, person: str) -> list[Event]:
    rows = node.db.execute(
        "SELECT line FROM events WHERE incident = ? AND person = ?", [incident, person]
    )
    return [events.decode(line) for (line,) in rows]


def has(node: Node, line: bytes) -> bool:
    found = node.db.execute("SELECT 1 FROM events WHERE id = ?", [events.name_of(line)])
    return bool(found.fetchall())


def all_lines(node: Node) -> list[bytes]:
    return [line for (line,) in node.db.execute("SELECT line FROM events ORDER BY rowid")]


def records(node: Node, id_prefix: str = "") -> list[Record]:
    """The people of the present incident."""
    rows = node.db.execute(
        "SELECT id, name, kana, birth, household, place, present, destination FROM people"
        " WHERE incident = ? AND id >= ? AND id < ? ORDER BY rowid",
        [node.roster.incident.id, id_prefix, f"{id_prefix}~"],
    )
    return [
        Record(id_, name, kana, birth, household, place, bool(present), destination)
        for id_, name, kana, birth, household, place, present, destination in rows
    ]


def count_present(node: Node) -> int:
    [(count,)] = node.db.execute(
        "SELECT count(*) FROM people WHERE incident = ? AND present", [node.roster.incident.id]
    )
    return int(count)
