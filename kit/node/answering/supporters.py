"""Who is to be told how a person or a household is. They travel, and are erased, with the roll."""

from dataclasses import dataclass

from kit.devices import mail
from kit.node.home import Node
from kit.node.membership import enrolment
from kit.node.rolls import finding, histories, people_table, writing
from kit.roll import events
from kit.roll.events import Event, Support
from kit.roll.people import Record
from kit.words import Refusal, typed


@dataclass(frozen=True)
class Supporter:
    id: str
    address: str
    name: str  # of the person or the household
    person: str | None
    household: str | None
    may_be_told: bool  # or else their notices say that nothing is known


def add(
    node: Node, address: str, *, person: str = "", household: str = "", consent: bool
) -> Supporter:
    if bool(person) == bool(household):
        raise Refusal("supporters.whose")
    if not consent:
        raise Refusal("supporters.needs_consent")
    address = mail.checked_address(address)
    with writing.pen(node) as pen:
        if person:
            support = Support(address, person=finding.one(node, person).id)
        else:
            node.require_role("home.hq_only", "hq")
            member = enrolment.find_member(node, household)
            if member.role != "receiver":
                raise Refusal("supporters.not_a_household", name=member.name)
            support = Support(address, household=member.id)
        pen.write(events.SUPPORTED, _subject(support), support=support)
    return _supporter(node, support)


def remove(node: Node, wanted: str) -> list[Supporter]:
    """By ID or its beginning; or by address, for everyone whom it supports."""
    with writing.pen(node) as pen:
        listed = list_supporters(node)
        found = typed.by_id(wanted, listed, lambda it: it.id)
        if len(found) != 1:
            found = [it for it in listed if typed.fold(it.address) == typed.fold(wanted)]
        if not found:
            raise Refusal("supporters.unknown", supporter=wanted)
        gone = {(it.address.lower(), it.person, it.household) for it in found}
        for event, support in _standing(node):
            it = _supporter(node, support)
            if (it.address.lower(), it.person, it.household) in gone:
                pen.write(events.UNSUPPORTED, event.person, place=event.place, support=support)
    return found


def list_supporters(node: Node) -> list[Supporter]:
    """Once each, even if they were registered for two records of one person."""
    writing.require_roll(node)
    listed: dict[object, Supporter] = {}
    for _, support in _standing(node):
        it = _supporter(node, support)
        listed.setdefault((it.address.lower(), it.person, it.household), it)
    return list(listed.values())


def nameable(node: Node, person: str) -> Record | None:
    """By the rule for enquiries: with consent, and never the protected or their household."""
    found = people_table.among(node, histories.group(node, person), people_table.MAY_BE_NAMED)
    return next(iter(found), None)


def of_households(node: Node, incident: str) -> list[Support]:
    in_service = {it.id for it in node.roster.in_service()}
    return [support for _, support in _standing(node, incident) if support.household in in_service]


def carry_over(node: Node, supports: list[Support]) -> None:
    """A household registers once, for every disaster to come."""
    with writing.pen(node) as pen:
        for support in supports:
            pen.write(events.SUPPORTED, _subject(support), support=support)


def _standing(node: Node, incident: str = "") -> list[tuple[Event, Support]]:
    rows = node.db.conn.execute(
        "SELECT id, line FROM events INDEXED BY events_with_support"
        """ WHERE instr(line, '"support":{') AND incident = ?""",
        [incident or node.roster.incident.id],
    )
    history = events.in_order({name: events.decode(line) for name, line in rows})
    last = {it.person: it for it in history.values() if _is_entitled(node, it)}
    return [(it, it.support) for it in last.values() if it.kind == events.SUPPORTED and it.support]


def _is_entitled(node: Node, event: Event) -> bool:
    """Only HQ speaks for a household. A shelter can claim any author, but no other place."""
    if not (support := event.support) or event.person != _subject(support):
        return False
    if support.household:
        return event.place == node.roster.members[node.hq_id].place
    return True


def _subject(it: Support) -> str:
    return events.id_from(f"support {it.person or it.household} {it.address.lower()}")


def _supporter(node: Node, it: Support) -> Supporter:
    if it.person:
        record, is_told = people_table.get(node, it.person), bool(nameable(node, it.person))
        name, person = (record.name, record.id) if record else ("", it.person)
        return Supporter(_subject(it), it.address, name, person, None, is_told)
    member = node.roster.members.get(it.household)
    is_told = member is not None and member.id not in node.roster.revoked
    name = member.name if member else ""
    return Supporter(_subject(it), it.address, name, None, it.household, is_told)
