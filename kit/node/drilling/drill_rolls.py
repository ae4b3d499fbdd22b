"""A drill's roll beside the real one. Only a person moves anyone between them, or erases one."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from msgspec.structs import replace

from kit.node import clock, log
from kit.node.answering import answers
from kit.node.drilling import drill_bounds, drill_decisions, drill_register
from kit.node.home import Node
from kit.node.membership import roster_entries
from kit.node.rolls import erasing, histories, ledger, persons, scrubbing, sealed_rolls, writing
from kit.node.rolls.persons import Person
from kit.node.rolls.writing import Pen
from kit.roll import dating, events, people
from kit.roll.events import Details, Event, History
from kit.roll.people import Record
from kit.trust.roster import Closure, Totals
from kit.words import Refusal, phrase, typed

# Whoever has stayed on the real roll for this long after a drill belongs there.
_STRAYS_ARE_NEWS_MS = 7 * 24 * 60 * 60_000
_NAMELESS = Details(name="?")


@dataclass(frozen=True)
class Undecided:
    """Someone who may be on the wrong roll."""

    person: Person
    roll: Literal["drill", "real"]  # the one that they are on
    incident: str
    history: History

    @property
    def present(self) -> bool:
        return self.person.present


def list_undecided(node: Node) -> list[Undecided]:
    return [*list_aside(node), *list_strays(node)]


def list_aside(node: Node) -> list[Undecided]:
    """Those who came to a drill that is over here. The disaster may have been real by then."""
    roster = node.roster
    over = [it for it in roster.drills if it != roster.incident.id and node.member.place]
    return [it for drill in over for it in _aside(node, drill)]


def list_strays(node: Node) -> list[Undecided]:
    """Those who came onto the real roll during a drill, where word of it had not come."""
    drill, real = drill_bounds.latest(node), node.roster.real.id
    if drill is None or not node.member.place:
        return []
    if clock.to_unix_ms(node.now().surely) - drill.began_ms > _STRAYS_ARE_NEWS_MS:
        return []
    if drill_bounds.cause_of_leaving(node, drill) == "warning":
        return []
    hours, came = drill_bounds.Hours(node, drill), drill_bounds.arrivals(node, real).values()
    strays = [it for it in came if (last := drill_bounds.last_arrival(it)) and last in hours]
    listed = persons.of_all(node, (_record(it, _NAMELESS) for it in strays))
    return [Undecided(it, "real", real, each) for it, each in zip(listed, strays, strict=True)]


def to_real(node: Node, wanted: Sequence[str] = ()) -> int:
    """These are real evacuees. With nobody named, all who are still at a shelter."""
    writing.require_roll(node)
    with node.transaction():
        listed = list_undecided(node)
        chosen = _choose(listed, wanted) if wanted else [it for it in listed if it.present]
        _move(node, chosen, node.roster.real.id)
        _keep_shields(node, chosen, listed)
        if chosen:
            log.write(node, phrase("drill.kept", count=len(chosen)))
        drill_bounds.heed(node)
    return len(chosen)


def to_drill(node: Node, wanted: Sequence[str] = ()) -> int:
    """These only came for the drill. With nobody named, all such, and their head count too."""
    writing.require_roll(node)
    if (drill := drill_bounds.latest(node)) is None:
        raise Refusal("drill.none_yet")
    with node.transaction():
        listed, hours = list_strays(node), drill_bounds.Hours(node, drill)
        chosen = _choose(listed, wanted) if wanted else listed
        _move(node, chosen, drill.id)
        with writing.pen(node, incident=node.roster.real.id) as pen:
            for it in drill_bounds.head_counts(node).values():
                if not wanted and it in hours:
                    pen.write(events.COUNTED, it.person, place=it.place, count=0)
        if chosen:
            log.write(node, phrase("drill.moved", count=len(chosen)))
        drill_bounds.heed(node)
    drill_register.copy_in(node)
    return len(chosen)


def erase(node: Node) -> int:
    """At HQ: the roll of every drill that is over, here and at each node. Returns how many came."""
    with node.transaction():
        require_erasable(node)
        count = len(list_aside(node))
        close_all(node)
        erasing.erase_what_is_due(node)
    scrubbing.scrub(node)
    return count


def require_erasable(node: Node) -> None:
    node.require_role("home.hq_only", "hq")
    if node.roster.incident.drill:
        raise Refusal("drill.end_it_first")
    # Either may be written on the drill's roll, and neither is listed with its people.
    if calls := answers.count_open_calls(node):
        raise Refusal("drill.calls_open", count=calls)
    if held := sealed_rolls.list_held(node):
        raise Refusal("roll.some_held", count=len(held))


def close_all(node: Node) -> None:
    if not (drills := set(node.roster.drills)):
        return
    for drill in sorted(drills - node.roster.closed.keys()):
        digests = erasing.digests(node, ledger.everything(node, drill))
        closure = Closure(drill, node.read_clock().unix_ms, totals(node, drill), digests)
        roster_entries.add(node, closure)
    erasing.erase(node, drills)


def totals(node: Node, incident: str) -> dict[str, Totals]:
    """By place, of the named. They outlast the roll."""
    if closure := node.roster.closed.get(incident):
        return closure.totals
    came = [_record(it, _NAMELESS) for it in drill_bounds.arrivals(node, incident).values()]
    present = Counter(it.place for it in came if it.present)
    return {at: Totals(it, present[at]) for at, it in Counter(it.place for it in came).items()}


def _aside(node: Node, drill: str) -> Iterator[Undecided]:
    came, real = drill_bounds.arrivals(node, drill), node.roster.real.id
    for person, history in came.items():
        known = histories.of(node, [person], real)
        # Someone who has been checked in again, for real, needs no decision.
        if (
            known
            and not node.roster.incident.drill
            and drill_decisions.came_again(node, known, history)
        ):
            continue
        # Word of an arrival may come after the drill's copy of their card was erased.
        card = people.details_of(known, dating.NOTHING_LEARNED) or _NAMELESS
        yield Undecided(persons.of(node, _record(history, card)), "drill", drill, history)


def _record(history: History, otherwise: Details) -> Record:
    if record := people.describe(history):
        return record
    first = next(iter(events.standing(history).values()))
    card = replace(first, kind=events.REGISTERED, details=otherwise, step=0)
    record = people.describe({b"": card, **history})
    assert record is not None  # it has a registration now
    return record


def _choose(listed: list[Undecided], wanted: Sequence[str]) -> list[Undecided]:
    chosen = {}
    for each in wanted:
        found = [it for it in listed if typed.fold(it.person.name) == typed.fold(each)]
        found = found or typed.by_id(each, listed, lambda it: it.person.id)
        if len({it.person.id for it in found}) != 1:
            raise Refusal("drill.whom", person=each)
        chosen[found[-1].person.id] = found[-1]
    return list(chosen.values())


def _move(node: Node, chosen: list[Undecided], incident: str) -> None:
    """Written on that roll, and undone on the one where they were."""
    with writing.pen(node, incident=incident) as pen:
        for it in chosen:
            person, record = it.person.id, _record(it.history, _NAMELESS)
            card = people.details_of(it.history, histories.boots(node, it.incident))
            if card is None and not people.describe(histories.of(node, [person], incident)):
                card = _NAMELESS
            if card and it.incident != incident:
                pen.write(events.REGISTERED, person, place=record.place, details=card)
            said: dict[str, Any] = {"place": record.place, "source": events.BY_DECISION}
            if it.roll == "drill":  # what was decided on, so that later word can follow
                seen = (*it.history, *histories.of(node, [person], incident))
                said |= {"other": it.incident, "overrules": tuple(map(events.reference, seen))}
            pen.write(events.ARRIVED, person, **said)
            if not record.present:
                gone = Details(destination=record.destination)
                pen.write(events.LEFT, person, place=record.place, details=gone)
    for other in {it.incident for it in chosen} - {incident}:
        with writing.pen(node, incident=other) as pen:
            for it in (it for it in chosen if it.incident == other):
                _undo_visit(pen, it.person.id, events.standing(it.history))


def _keep_shields(node: Node, chosen: list[Undecided], listed: list[Undecided]) -> None:
    """A child is hidden by the mother's mark, so her card goes along even if she does not."""
    households = {it.person.household for it in chosen} - {None}
    moved = {it.person.id for it in chosen}
    with writing.pen(node, incident=node.roster.real.id) as pen:
        for it in listed:
            is_shield = it.person.protected and it.person.household in households
            if is_shield and it.roll == "drill" and it.person.id not in moved:
                card = people.details_of(it.history, histories.boots(node, it.incident))
                place = _record(it.history, _NAMELESS).place
                if card:  # or else the mark is from the real roll
                    pen.write(events.REGISTERED, it.person.id, place=place, details=card)


def _undo_visit(pen: Pen, person: str, standing: History) -> None:
    """A registration goes too if it was made at the door. One from peacetime stays."""
    came = {it.stamp for it in standing.values() if it.kind == events.ARRIVED}

    def is_of_visit(it: Event) -> bool:
        is_at_the_door = it.kind == events.REGISTERED and it.stamp in came
        return is_at_the_door or it.kind in (events.ARRIVED, events.LEFT)

    visit = {name: it for name, it in standing.items() if is_of_visit(it)}
    for place in {it.place for it in visit.values()}:
        names = tuple(events.reference(name) for name, it in visit.items() if it.place == place)
        pen.write(events.UNDONE, person, place=place, overrules=names)
