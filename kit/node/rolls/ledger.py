"""The roll as stored: a set of events."""

import json
from collections.abc import Iterator

from kit.node.home import Node
from kit.node.rolls import people_table
from kit.roll import events
from kit.roll.events import Event

# An event, and the line that it was read from. Only the line has its name.
Written = tuple[Event, bytes]


def read(batch: bytes) -> list[Written]:
    return [(events.decode(line), line) for line in events.split(batch)]


def merge(node: Node, written: list[Written]) -> list[Written]:
    """Set union: events already here change nothing. Returns the others."""
    people_table.bring_up_to_date(node)
    execute, roster = node.db.conn.execute, node.roster
    incident, new = roster.incident.id, {events.name_of(it[1]): it for it in written}
    subjects = json.dumps(list({event.person for event, _ in written}))
    seen_before = {
        person
        for (person,) in execute(
            "SELECT value FROM json_each(?)"
            " WHERE EXISTS (SELECT 1 FROM events WHERE incident = ? AND person = value)",
            [subjects, incident],
        )
    }
    for name, (event, line) in list(new.items()):
        if event.incident != incident or event.person in seen_before:
            # Of a closed incident, HQ keeps aside what it never saw: it may be a real person.
            is_kept_aside = node.is_hq and event.kind not in events.OF_A_NOTICEBOARD
            if (event.incident in roster.closed and not is_kept_aside) or has(node, line):
                del new[name]
    node.db.conn.executemany(
        "INSERT INTO events VALUES (?, ?, ?, ?)",
        [(name, event.incident, event.person, line) for name, (event, line) in new.items()],
    )
    people_table.add(node, [it for it, _ in new.values() if it.incident == incident], seen_before)
    return list(new.values())


def has(node: Node, line: bytes) -> bool:
    """Or had, and has erased."""
    query = "SELECT 1 FROM events WHERE id = ?1 UNION ALL SELECT 1 FROM erased WHERE id = ?1"
    return bool(node.db.conn.execute(query, [events.name_of(line)]).fetchall())


def everything(node: Node, incident: str | None = None) -> Iterator[Written]:
    query = "SELECT line FROM events WHERE incident = coalesce(?, incident) ORDER BY rowid"
    for (line,) in node.db.conn.execute(query, [incident]):
        yield events.decode(line), line
