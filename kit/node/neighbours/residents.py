"""The town's people at its neighbours' shelters, as staff are shown them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from kit.node import clock
from kit.node.home import Node
from kit.node.neighbours import away
from kit.node.neighbours.away import Stay
from kit.node.rolls import people_table
from kit.node.rolls.persons import Person


@dataclass(frozen=True)
class Away(Person):
    """Only their host can change their card."""

    town: str = ""  # the host


def list_away(node: Node, query: str | None = None) -> list[Away]:
    """Whether or not there is a drill here."""
    node.require_role("home.hq_only", "hq")
    known = away.stays(node)
    return _shown(node, known.all if query is None else known.matching(query))


def beside_roll(node: Node, query: str | None = None, most: int | None = None) -> list[Away]:
    """To be shown below those on the roll, wherever staff look for anyone."""
    known = away.beside_roll(node)
    return _shown(node, (known.all if query is None else known.matching(query))[:most])


def on_roll_too(node: Node) -> dict[str, list[str]]:
    """For a guest's ID, the IDs of those on the town's own roll who may be the same person."""
    known, found = away.beside_roll(node), defaultdict(list)
    for record in people_table.select(node) if known.all else ():
        for stay in known.like(record):
            found[stay.guest.id].append(record.id)
    return dict(found)


def _shown(node: Node, stays: Iterable[Stay]) -> list[Away]:
    if not (stays := list(stays)):
        return []
    # The host may not know that they fled, and whoever reads the line must.
    known = away.stays(node)
    marked = {it for record in people_table.select(node, "protected") for it in known.like(record)}
    return [
        Away(
            id=(it := stay.guest).id,
            name=it.name,
            kana=it.kana,
            birth=it.birth,
            shelter=it.shelter,
            present=it.present,
            household=None,
            destination=it.destination,
            since=clock.if_possible(it.since_ms),
            sex=it.sex,
            address=it.address,
            phone=it.phone,
            consent=it.consent,
            protected=stay in marked,
            town=stay.town,
        )
        for stay in stays
    ]
