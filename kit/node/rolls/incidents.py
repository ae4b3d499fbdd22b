"""Closing an incident at HQ, and what is left of those that are closed."""

import secrets
from dataclasses import dataclass
from datetime import datetime

from kit.node import clock, log
from kit.node.answering import answers, supporters
from kit.node.drilling import drill_rolls
from kit.node.exchange import duties
from kit.node.home import Node
from kit.node.membership import roster_entries, succession
from kit.node.neighbours import away
from kit.node.places import tallies
from kit.node.rolls import (
    erasing,
    histories,
    ledger,
    people_table,
    persons,
    scrubbing,
    sealed_rolls,
    writing,
)
from kit.node.rolls.persons import Person
from kit.roll import cards, dating, events, people
from kit.roll.events import Event
from kit.roll.people import Record
from kit.trust.roster import Closure, Incident, Totals
from kit.words import Refusal, phrase

_ABOUT_A_PERSON = (events.REGISTERED, events.ARRIVED, events.LEFT, events.CORRECTED)


@dataclass(frozen=True)
class Past:
    id: str
    closed: datetime
    erased: bool  # here. A shelter waits for HQ's receipts.
    totals: dict[str, Totals]  # by shelter


def close(node: Node, *, force: bool = False) -> None:
    """Erase the roll here, tell every node to, and begin an empty one. There is no way back."""
    node.require_role("home.hq_only", "hq")
    with node.transaction():
        require_closable(node, force=force)
        totals = {it.id: Totals(it.stayed, it.present) for it in tallies.list_tallies(node)}
        incident = node.roster.incident.id
        lasting = supporters.of_households(node, incident)
        digests = erasing.digests(node, ledger.everything(node, incident))
        roster_entries.add(node, Closure(incident, node.read_clock().unix_ms, totals, digests))
        roster_entries.add(node, Incident(secrets.token_hex(8)))
        drill_rolls.close_all(node)  # each has a copy of who was registered
        node.remember(erasing.CLOSED_HERE, incident)
        supporters.carry_over(node, lasting)
        log.write(node, phrase("incident.closed"))
        duties.answer(node)
    scrubbing.scrub(node)


def require_closable(node: Node, *, force: bool) -> None:
    node.require_role("home.hq_only", "hq")
    _require_no_drill(node)
    for trouble in succession.troubles(node):  # its count of who is present means nothing
        raise Refusal.of(trouble)
    if not force and (aside := drill_rolls.list_aside(node)):
        raise Refusal("drill.some_aside", count=len(aside))
    if not force and (present := tallies.count_present(node)):
        raise Refusal("incident.people_present", count=present)
    if not force and (hosted := sum(it.guest.present for it in away.stays(node).all)):
        raise Refusal("neighbour.some_away", count=hosted)
    if not force and (calls := answers.count_open_calls(node)):
        raise Refusal("answers.some_open", count=calls)
    if not force and (held := sealed_rolls.list_held(node)):
        raise Refusal("roll.some_held", count=len(held))
    if not force and (late := list_late(node)):
        raise Refusal("incident.some_late", count=len(late))


def list_past(node: Node) -> list[Past]:
    place_name, erased = node.roster.place_name, erasing.erased(node)
    return [
        Past(
            it.id,
            clock.to_datetime(it.unix_ms),
            it.id in erased,
            {place_name(place): each for place, each in it.totals.items()},
        )
        for it in node.roster.closed.values()
        if it.id not in node.roster.drills
    ]


def list_late(node: Node) -> list[Person]:
    """At HQ: people of whom word first came after the close, and who are on no roll."""
    return persons.of_all(node, filter(None, map(_late_record, _late(node).values())))


def restore_late(node: Node) -> int:
    """Put those who are named and present on the new roll, at their shelters."""
    node.require_role("home.hq_only", "hq")
    _require_no_drill(node)
    with writing.pen(node) as pen:
        late = _late(node)
        for person, card in cards.for_another_roll(late, dating.NOTHING_LEARNED).items():
            if (record := people.describe(late[person])) and record.present:
                pen.write(events.REGISTERED, person, place=record.place, details=card)
                pen.write(events.ARRIVED, person, place=record.place)
    return len({event.person for event in pen.deed.values()})


def erase_late(node: Node) -> int:
    node.require_role("home.hq_only", "hq")
    with node.transaction():
        count = len(list_late(node))
        erasing.erase(node, node.roster.closed.keys() - node.roster.drills.keys())
    scrubbing.scrub(node)
    return count


def _require_no_drill(node: Node) -> None:
    if node.roster.incident.drill:
        raise Refusal("drill.end_it_first")


def _late(node: Node) -> dict[str, dict[bytes, Event]]:
    closed = [it for it in node.roster.closed if node.is_hq and it not in node.roster.drills]
    late = histories.by_person(
        it for incident in closed for it in ledger.everything(node, incident)
    )
    return {person: it for person, it in late.items() if people_table.get(node, person) is None}


def _late_record(history: events.History) -> Record | None:
    """Someone whose name was erased may still have a late word, such as where they went."""
    said = [it for it in events.standing(history).values() if it.kind in _ABOUT_A_PERSON]
    if not said:
        return None
    last = said[-1]
    return people.describe(history) or Record(
        last.person,
        last.details.name or "",
        place=last.place,
        present=last.kind == events.ARRIVED,
        destination=last.details.destination,
        has_arrived=True,
    )
