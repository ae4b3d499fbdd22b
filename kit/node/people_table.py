"""The table of people, derived from the events of the present incident, and rebuilt at will."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence, Set
from functools import cache
from pathlib import Path

import msgspec

from kit.node import histories
from kit.node.home import Node
from kit.roll import dating, events, folding, people, romaji, search, stays
from kit.roll.dating import Boots
from kit.roll.events import Event
from kit.roll.people import Record

# Set when someone may have to leave the directory, which then cannot wait.
WITHDRAWN = "withdrawn"
# Who may be named to an enquirer. To find a child would be to find the mother who fled with them.
MAY_BE_NAMED = (
    "consent AND NOT protected AND NOT EXISTS (SELECT 1 FROM people AS kin"
    " WHERE kin.protected AND kin.household = people.household AND kin.place = people.place)"
)
IS_LISTED = f"has_arrived AND {MAY_BE_NAMED}"

_TABLES = ("people", "other_stays", "verdicts", "undated", "unadvised")
_COLUMNS = "place, present, has_arrived, household, stay, needs, tag, consent, protected, folded"
_INSERT = f"INSERT INTO people VALUES ({', '.join('?' * 12)})"
_UPDATE = f"UPDATE people SET (id, {_COLUMNS}, record) = ({', '.join('?' * 12)}) WHERE id = ?1"
_PEOPLE_PER_BATCH = 1000
_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Record).decode


def select(node: Node, condition: str = "1", values: Sequence[object] = ()) -> list[Record]:
    """In the order that they came. `condition` is SQL of ours, never a user's text."""
    bring_up_to_date(node)
    query = f"SELECT record FROM people WHERE {condition} ORDER BY rowid"
    return [_decode(record) for (record,) in node.db.conn.execute(query, values)]


def get(node: Node, person: str) -> Record | None:
    """By any of the IDs that were joined in it."""
    bring_up_to_date(node)
    return next(iter(among(node, histories.group(node, person))), None)


def at_rows(node: Node, rows: list[int]) -> list[Record]:
    query = "SELECT record FROM json_each(?) CROSS JOIN people ON people.rowid = value"
    return [_decode(record) for (record,) in node.db.conn.execute(query, [json.dumps(rows)])]


def among(node: Node, ids: Iterable[str]) -> list[Record]:
    return select(node, "id IN (SELECT value FROM json_each(?))", [json.dumps(list(ids))])


def bring_up_to_date(node: Node) -> None:
    """After a new incident has begun, or the code that reads events has changed."""
    if node.recall("derived", str) == _terms(node):
        return
    with node.transaction():
        for table in _TABLES:
            node.db.execute(f"DELETE FROM {table}")
        subjects = node.db.conn.execute(
            "SELECT person FROM events WHERE incident = ? GROUP BY person ORDER BY min(rowid)",
            [node.roster.incident.id],
        )
        while batch := [it for (it,) in subjects.fetchmany(_PEOPLE_PER_BATCH)]:
            add(node, list(histories.of(node, batch).values()), set(batch))
        node.remember("derived", _terms(node))


def add(node: Node, new: list[Event], seen_before: Set[str]) -> None:
    """Take account of events that were just stored. Some subjects had events before these."""
    by_person: dict[str, list[Event]] = defaultdict(list)
    touched: dict[str, None] = {}
    for event in new:
        by_person[event.person].append(event)
        if event.kind == events.DATED:
            rows = node.db.execute("SELECT person FROM undated WHERE boot = ?", [_boot(event)])
            touched |= dict.fromkeys(it for (it,) in rows)
    node.db.conn.executemany(
        "INSERT OR IGNORE INTO undated VALUES (?, ?)",
        [(_boot(it), it.person) for it in new if not it.stamp.trusted],
    )
    boots, rows_of_newcomers = histories.boots(node), []
    for person, history in by_person.items():
        if person not in seen_before and (record := people.describe_newcomer(history, boots)):
            rows_of_newcomers.append(_row(record))
            if record.protected:
                _note_hidden_kin(node, record)
        else:
            touched[person] = None
            if node.is_hq and any(it.other or it.kind == events.UNDONE for it in history):
                touched |= dict.fromkeys(_judge(node, person))
    node.db.conn.executemany(_INSERT, rows_of_newcomers)
    for person in touched:
        _derive(node, person, boots)


def _judge(node: Node, person: str) -> list[str]:
    """Note what HQ's staff have said of this record and others. Returns those others."""
    said = [it for it in histories.of(node, [person]).items() if it[1].place == node.member.place]
    judged = (events.JOINED, events.PARTED)
    others = [event.other for _, event in said if event.kind in judged and event.other]
    standing = (it for it in events.standing(dict(said)).values() if it.kind in judged)
    verdicts = {event.other: event.kind == events.JOINED for event in standing}
    for other in others:
        for pair in ((person, other), (other, person)):
            node.db.execute("DELETE FROM verdicts WHERE one = ? AND other = ?", pair)
            if other in verdicts:
                node.db.execute("INSERT INTO verdicts VALUES (?, ?, ?)", [*pair, verdicts[other]])
    return others


def _derive(node: Node, person: str, boots: Boots) -> None:
    execute, group = node.db.conn.execute, histories.group(node, person)
    stored = histories.of(node, group)
    history = histories.as_believed(node, stored)
    record = people.describe(history, boots)
    for each in group:
        is_named = record and record.consent and record.has_arrived and record.id == each
        was_named = execute(f"SELECT 1 FROM people WHERE id = ? AND {IS_LISTED}", [each]).fetchall()
        if was_named and not (is_named and record and not record.protected):
            node.remember(WITHDRAWN, True)
        execute("DELETE FROM other_stays WHERE id = ?", [each])
        if record is None or each != record.id:
            execute("DELETE FROM people WHERE id = ?", [each])
    if record is None:
        return
    if record.protected:
        _note_hidden_kin(node, record)
    if not execute(_UPDATE, row := _row(record)).rowcount:
        execute(_INSERT, row)
    if places := [it.arrival.place for it in stays.gather(events.standing(history))]:
        places.remove(record.place)
    node.db.conn.executemany(
        "INSERT INTO other_stays VALUES (?, ?)", [(record.id, it) for it in places]
    )
    is_spread = len({(it.person, it.place) for it in stored.values()}) > 1
    # Parted again, a record may have been ended for the sake of another.
    if node.is_hq and (is_spread or len(history) < len(stored)):
        execute("INSERT OR IGNORE INTO unadvised VALUES (?)", [record.id])


def _note_hidden_kin(node: Node, protected: Record) -> None:
    query = f"SELECT 1 FROM people WHERE household = ? AND {IS_LISTED}"
    if node.db.conn.execute(query, [protected.household]).fetchall():
        node.remember(WITHDRAWN, True)


def _row(it: Record) -> tuple[object, ...]:
    # Plain numbers, which sqlite3 binds far faster than it does True.
    return (
        it.id,
        it.place,
        +it.present,
        +it.has_arrived,
        it.household,
        it.stay,
        " ".join(it.needs),
        it.tag,
        +it.consent,
        +it.protected,
        search.key(it.name, it.kana, it.phone),
        _encode(it),
    )


def _boot(event: Event) -> str:
    return f"{event.node} {event.stamp.boot}"


def _terms(node: Node) -> str:
    return f"{_code_version()} {node.roster.incident.id}"


@cache
def _code_version() -> str:
    modules = (dating, events, folding, people, romaji, search, stays)
    sources = [__file__, *(str(module.__file__) for module in modules)]
    return hashlib.sha256(b"".join(Path(it).read_bytes() for it in sources)).hexdigest()[:12]
