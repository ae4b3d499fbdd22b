"""The desk's work: checking people in and out, and listing them."""

from dataclasses import dataclass

from kit.alerts.message import JST
from kit.node import ledger, sealed_rolls
from kit.node.home import Node
from kit.roll import birth_dates, events, names, people
from kit.roll.events import Details, Event, Stamp
from kit.roll.people import Record
from kit.words import Refusal, typed

# Fewer characters of an ID than this could be somebody's name.
_SHORTEST_PREFIX = 6


@dataclass(frozen=True)
class Person:
    id: str
    name: str
    kana: str
    birth: str | None
    shelter: str
    present: bool
    household: str | None
    destination: str | None


def check_in(node: Node, name: str, *, kana: str = "", birth: str = "") -> Person:
    """Register someone new, as present here. Two people may well share a name."""
    _require_roll(node)
    now = node.now()
    today = now.wall.astimezone(JST).date() if now.trusted else None
    details = Details(
        name=names.name(name),
        kana=names.kana(kana),
        birth=birth_dates.parse(birth, today).isoformat() if birth.strip() else None,
    )
    with node.transaction():
        return _record(
            node, people.new_id(), (events.REGISTERED, details), (events.ARRIVED, Details())
        )


def check_back_in(node: Node, person: str) -> Person:
    with node.transaction():
        record = _find(node, person, here=False)
        if _is_here(node, record):
            raise Refusal("roll.already_here", name=record.name)
        return _record(node, record.id, (events.ARRIVED, Details()))


def check_out(node: Node, person: str, *, to: str = "") -> Person:
    destination = typed.field("destination", to, names.MAX_LENGTH, required=False)
    with node.transaction():
        record = _find(node, person, here=True)
        if not record.present:
            raise Refusal("roll.already_left", name=record.name)
        if not _is_here(node, record):
            raise Refusal("roll.not_here", name=record.name, shelter=_person(node, record).shelter)
        return _record(node, record.id, (events.LEFT, Details(destination=destination or None)))


def list_people(node: Node) -> list[Person]:
    _require_roll(node)
    return [_person(node, record) for record in ledger.records(node)]


def _require_roll(node: Node) -> None:
    node.require_role("roll.no_roll", "hq", "shelter")


def _is_here(node: Node, record: Record) -> bool:
    return record.present and record.place == node.member.place


def _find(node: Node, person: str, *, here: bool) -> Record:
    """By ID, its beginning, or name. Of namesakes, only those the step could apply to count."""
    _require_roll(node)
    wanted = typed.fold(typed.field("person", person, names.MAX_LENGTH))
    found = ledger.records(node, wanted) if len(wanted) >= _SHORTEST_PREFIX else []
    if not found:
        found = [record for record in ledger.records(node) if typed.fold(record.name) == wanted]
        found = [record for record in found if _is_here(node, record) == here] or found
    if not found:
        raise Refusal("roll.unknown", person=person)
    if len(found) > 1:
        raise Refusal("roll.ambiguous", person=person, ids=", ".join(each.id for each in found))
    return found[0]


def _record(node: Node, person: str, *happenings: tuple[str, Details]) -> Person:
    incident, place = node.roster.incident.id, node.member.place
    assert place is not None  # every node that keeps a roll has one
    now = node.now()
    stamp = Stamp(now.reading.unix_ms, now.trusted, now.reading.uptime.boot, now.reading.uptime.ms)
    last_step = max((event.step for event in ledger.history(node, incident, person)), default=0)
    # A trusted time orders the events of two desks that have not met.
    first_step = max(last_step + 1, stamp.unix_ms if stamp.trusted else 0)
    lines = [
        events.encode(
            Event(events.VERSION, kind, incident, person, place, node.id, step, stamp, details)
        )
        for step, (kind, details) in enumerate(happenings, start=first_step)
    ]
    ledger.merge(node, lines)
    sealed_rolls.send(node, lines)
    return _person(node, ledger.records(node, person)[0])


def _person(node: Node, record: Record) -> Person:
    place = node.roster.places.get(record.place)
    return Person(
        id=record.id,
        name=record.name,
        kana=record.kana,
        birth=record.birth,
        shelter=place.name if place else record.place,
        present=record.present,
        household=record.household,
        destination=record.destination,
    )
