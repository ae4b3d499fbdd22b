"""Reading stored events: those of the present incident, unless another is named."""

import json
from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from kit.node.home import Node
from kit.roll import advice, dating, events
from kit.roll.dating import Boots, Time
from kit.roll.events import Event


def of(node: Node, subjects: Iterable[str], incident: str = "") -> dict[bytes, Event]:
    """By name, the events about these people, places or nodes."""
    rows = node.db.conn.execute(
        "SELECT events.id, line FROM json_each(?) CROSS JOIN events"
        " ON incident = ? AND person = value",
        [json.dumps(list(subjects)), incident or node.roster.incident.id],
    )
    return {name: events.decode(line) for name, line in rows}


def of_each(
    node: Node, subjects: Iterable[str], incident: str = ""
) -> dict[str, dict[bytes, Event]]:
    """As `of`, with a history for each subject, in the order given."""
    found: dict[str, dict[bytes, Event]] = {it: {} for it in subjects}
    for name, event in of(node, found, incident).items():
        found[event.person][name] = event
    return found


def group(node: Node, person: str) -> list[str]:
    """The records that HQ has joined with this one, and itself."""
    rows = node.db.conn.execute(
        "WITH RECURSIVE same(id) AS (SELECT ? UNION"
        " SELECT other FROM verdicts JOIN same ON one = id WHERE is_same) SELECT id FROM same",
        [person],
    )
    return sorted(it for (it,) in rows)


def as_believed(node: Node, history: events.History) -> events.History:
    return advice.believed(history) if node.is_hq else history


def by_person(written: Iterable[tuple[Event, bytes]]) -> dict[str, dict[bytes, Event]]:
    sorted_out = defaultdict[str, dict[bytes, Event]](dict)
    for event, line in written:
        sorted_out[event.person][events.name_of(line)] = event
    return sorted_out


def witnessed(node: Node, history: events.History) -> dict[bytes, Event]:
    """HQ's own word of when it had undated events. No shelter can write on HQ's roll."""
    standing = events.standing(history).items() if node.is_hq else ()
    return {
        name: it
        for name, it in standing
        if it.kind == events.WITNESSED and it.place == node.member.place
    }


def boots(node: Node, incident: str = "") -> Boots:
    """As they are known now: make another after a merge."""

    @cache
    def about(author: str) -> events.History:
        return of(node, [author], incident)

    @cache
    def began(author: str) -> dict[str, Time]:
        dated = (it for it in about(author).values() if it.kind == events.DATED)
        times = sorted((dating.boot_time(it.stamp), it.stamp.boot) for it in dated)
        return {boot: time for time, boot in times}

    @cache
    def witnesses(author: str) -> dict[str, list[Event]]:
        by_boot = defaultdict(list)
        for it in witnessed(node, about(author)).values():
            if it.seen:
                by_boot[it.seen.boot].append(it)
        return by_boot

    return Boots(
        lambda event: began(event.node).get(event.stamp.boot),
        lambda event: witnesses(event.node).get(event.stamp.boot, ()),
    )
