"""Agreeing with a neighbour, ending that, and how things stand with each."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from kit.alerts import areas
from kit.node import clock, log
from kit.node.home import Node
from kit.node.membership import introducing, roster_entries
from kit.node.neighbours import away, hosting, towns
from kit.node.neighbours.hosting import GuestList
from kit.node.rolls import directory, scrubbing
from kit.trust.introductions import Party
from kit.trust.roster import Neighbour
from kit.words import Refusal, phrase


@dataclass(frozen=True)
class Standing:
    """What only HQ knows is None elsewhere, as is what it passes on while it can pass nothing."""

    id: str
    name: str
    area: str
    fingerprint: str
    passed: int | None = None  # their people on our list for them
    delivered: bool | None = None  # their HQ has said that it holds that very list
    away: int | None = None  # our people who are at their shelters now
    complete: bool | None = None  # all of their latest list is here, and lacks no shelter
    as_of: datetime | None = None  # their latest word, by their clock


def read(node: Node, file: Path) -> Party:
    """The town that an introduction is from, if this one can agree with it."""
    node.require_role("home.hq_only", "hq")
    party = introducing.read_party(file)
    try:
        _require_agreeable(node, party)
    except Refusal as refusal:
        raise refusal.about(file) from refusal
    return party


def add(node: Node, party: Party) -> None:
    node.require_role("home.hq_only", "hq")
    with node.transaction():
        _require_agreeable(node, party)
        if towns.agreed(node).get(party.id) != party:
            roster_entries.add(node, Neighbour(party))
            log.write(node, phrase("neighbour.log_added", town=party.name, node=party.id))


def remove(node: Node, party: Party) -> None:
    node.require_role("home.hq_only", "hq")
    with node.transaction():
        roster_entries.add(node, Neighbour(party, is_dropped=True))
        away.forget(node, party.id)
        log.write(node, phrase("neighbour.log_removed", town=party.name, node=party.id))
    directory.publish(node, at_once=True)
    scrubbing.scrub(node)


def list_standings(node: Node) -> list[Standing]:
    lists = hosting.lists(node) if hosting.is_able(node) else {}
    return [_standing(node, it, lists.get(hq)) for hq, it in towns.agreed(node).items()]


def _standing(node: Node, party: Party, listed: GuestList | None) -> Standing:
    who = (party.id, party.name, party.area, party.fingerprint)
    if not node.is_hq:
        return Standing(*who)
    heard, there = away.heard(node, party.id), away.stays(node).all
    head = heard.head
    is_whole = bool(head and head.is_whole and head.lists == heard.holds)
    return Standing(
        *who,
        passed=None if listed is None else len(listed),
        delivered=None if listed is None else bool(head and head.holds == listed.digests),
        away=sum(it.guest.present for it in there if it.host_id == party.id),
        complete=is_whole and away.is_current(node, party.id),
        as_of=clock.if_possible(head.unix_ms) if head else None,
    )


def _require_agreeable(node: Node, party: Party) -> None:
    if party.role != "hq" or not party.area or areas.is_prefecture(party.area):
        raise Refusal("neighbour.not_a_town", name=party.name)
    if party.id == node.id or areas.covers(party.area, node.roster.town.area):
        raise Refusal("neighbour.is_own", name=party.name)
    # A card names its town by code, so two HQs with one code would each get the other's people.
    for other in towns.agreed(node).values():
        if other.area == party.area and other.id != party.id:
            raise Refusal("neighbour.area_taken", town=other.name, area=other.area)
