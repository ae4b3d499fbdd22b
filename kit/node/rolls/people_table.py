"""The table of people, derived from the events of the present incident, and rebuilt at will."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import msgspec

from kit.node.home import Node
from kit.node.membership import succession
from kit.node.rolls import histories
from kit.roll import advice, dating, events, folding, people, romaji, search, stays
from kit.roll.dating import Boots
from kit.roll.events import Event, History, Stamp
from kit.roll.people import Record

# Set when someone may have to leave the directory, which then cannot wait.
WITHDRAWN = "withdrawn"
# Whom no list that leaves the desk may name: the protected; their household, since to find a child
# is to find the mother; and a namesake who may be their second record, until HQ parts the two.
IS_SHIELDED = """(protected
    OR EXISTS (SELECT 1 FROM people AS kin WHERE kin.household = people.household AND kin.protected)
    OR EXISTS (
        SELECT 1 FROM people AS twin INDEXED BY people_protected WHERE twin.protected
        AND twin.folded >= substr(people.folded, 1, instr(people.folded, ' '))
        AND twin.folded < substr(people.folded, 1, instr(people.folded, ' ') - 1) || '!'
        AND coalesce(twin.birth = people.birth, 1)
        AND NOT EXISTS (SELECT 1 FROM verdicts WHERE one = twin.id AND other = people.id)))"""
# A restored HQ cannot know who has withdrawn, or been marked, until their shelter's roll is back.
IS_CURRENT = f"""place NOT IN (
    SELECT awaited.value FROM state, json_each(CAST(state.value AS TEXT)) AS awaited
    WHERE state.name = '{succession.AWAITED}')"""
MAY_BE_NAMED = f"consent AND NOT {IS_SHIELDED} AND {IS_CURRENT}"
IS_LISTED = f"has_arrived AND {MAY_BE_NAMED}"

_TABLES = ("people", "other_stays", "verdicts", "undated", "unadvised")
_COLUMNS = (
    "place, present, has_arrived, birth, household, stay, needs, tag, consent, protected, folded"
)
_INSERT = f"INSERT INTO people VALUES ({', '.join('?' * 13)})"
_UPDATE = f"UPDATE people SET (id, {_COLUMNS}, record) = ({', '.join('?' * 13)}) WHERE id = ?1"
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


def among(node: Node, ids: Iterable[str], condition: str = "1") -> list[Record]:
    chosen = f"id IN (SELECT value FROM json_each(?)) AND {condition}"
    return select(node, chosen, [json.dumps(list(ids))])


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
            # Some were met already, as the other half of a join.
            rows = node.db.execute(
                "SELECT one FROM verdicts UNION"
                " SELECT value FROM json_each(?) CROSS JOIN people ON people.id = value",
                [json.dumps(batch)],
            )
            met = {it for (it,) in rows}
            add(node, list(histories.of(node, batch).values()), met)
        node.remember("derived", _terms(node))


def add(node: Node, new: list[Event], seen_before: Set[str]) -> None:
    """Take account of events that were just stored. Some subjects had events before these."""
    by_person: dict[str, list[Event]] = defaultdict(list)
    touched: dict[str, None] = {}
    for event in new:
        by_person[event.person].append(event)
        if event.kind == events.DATED or event.seen:
            boot = _boot(event.person, event.seen) if event.seen else _boot(event.node, event.stamp)
            rows = node.db.execute("SELECT person FROM undated WHERE boot = ?", [boot])
            touched |= dict.fromkeys(it for (it,) in rows)
    node.db.conn.executemany(
        "INSERT OR IGNORE INTO undated VALUES (?, ?)",
        [(_boot(it.node, it.stamp), it.person) for it in new if not it.stamp.trusted],
    )
    boots, rows_of_newcomers = histories.boots(node), []
    for person, history in by_person.items():
        if person not in seen_before and (record := people.describe_newcomer(history, boots)):
            rows_of_newcomers.append(_row(record))
            if record.protected and _listed(node, [], record.household):
                node.remember(WITHDRAWN, True)
        else:
            if person not in seen_before and (
                first := people.describe_newcomer(history[:1], boots)
            ):
                rows_of_newcomers.append(_row(first))  # only to hold their place in the list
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
    group = histories.group(node, person)
    stored = histories.of(node, group)
    history = histories.as_believed(node, stored)
    record = people.describe(history, boots)
    with _noting_withdrawals(node, group, record.household if record else None):
        _replace(node, group, record, history)
    is_spread = len({(it.person, it.place) for it in stored.values()}) > 1
    # Split again, a record may have been advised for the sake of another.
    if record and node.is_hq and (is_spread or len(history) < len(stored)):
        node.db.execute("INSERT OR IGNORE INTO unadvised VALUES (?)", [record.id])


def _replace(node: Node, group: list[str], record: Record | None, history: History) -> None:
    execute = node.db.conn.execute
    for each in group:
        execute("DELETE FROM other_stays WHERE id = ?", [each])
        if record is None or each != record.id:
            execute("DELETE FROM people WHERE id = ?", [each])
    if record is None:
        return
    if not execute(_UPDATE, row := _row(record)).rowcount:  # which keeps their place in the list
        execute(_INSERT, row)
    if places := [it.arrival.place for it in stays.gather(events.standing(history))]:
        places.remove(record.place)
    for place in places:
        execute("INSERT INTO other_stays VALUES (?, ?)", [record.id, place])


@contextmanager
def _noting_withdrawals(node: Node, group: list[str], household: str | None) -> Iterator[None]:
    before = _listed(node, group, household)
    yield
    if before and not before <= _listed(node, group, household):
        node.remember(WITHDRAWN, True)


def _listed(node: Node, group: list[str], household: str | None) -> set[str]:
    """Those of these records, or of this household, whom the directory would name."""
    query = (
        "SELECT id FROM people WHERE (id IN (SELECT value FROM json_each(?)) OR household = ?)"
        f" AND {IS_LISTED}"
    )
    rows = node.db.conn.execute(query, [json.dumps(group), household]) if node.is_hq else ()
    return {it for (it,) in rows}


def _row(it: Record) -> tuple[object, ...]:
    # Plain numbers, which sqlite3 binds far faster than it does True.
    return (
        it.id,
        it.place,
        +it.present,
        +it.has_arrived,
        it.birth,
        it.household,
        it.stay,
        " ".join(it.needs),
        it.tag,
        +it.consent,
        +it.protected,
        search.key(it.name, it.kana, it.phone),
        _encode(it),
    )


def _boot(author: str, stamp: Stamp) -> str:
    return f"{author} {stamp.boot}"


def _terms(node: Node) -> str:
    return f"{_code_version()} {node.roster.incident.id}"


@cache
def _code_version() -> str:
    modules = (advice, dating, events, folding, people, romaji, search, stays)
    sources = [__file__, *(str(module.__file__) for module in modules)]
    return hashlib.sha256(b"".join(Path(it).read_bytes() for it in sources)).hexdigest()[:12]
