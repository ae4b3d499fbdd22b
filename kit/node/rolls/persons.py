"""A person, as users are shown them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from kit.node import clock
from kit.node.home import Node
from kit.node.neighbours import away, towns
from kit.node.rolls import people_table, writing
from kit.roll.people import Record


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
    has_arrived: bool = True  # False for someone who is only registered
    since: datetime | None = None  # when they came or went, if the clock was sure
    also_at: tuple[str, ...] = ()  # other shelters, if it is unknown which they reached last
    sex: str = ""
    address: str = ""
    phone: str = ""
    stay: str = ""
    needs: tuple[str, ...] = ()
    pets: str = ""
    note: str = ""
    consent: bool = False
    protected: bool = False
    tag: str = ""
    last_seen: datetime | None = None  # when this node last heard their tag
    origin: str = ""  # the neighbouring town that they are from
    maybe_at: tuple[str, ...] = ()  # at HQ: neighbours' shelters that have someone like them


def list_people(node: Node) -> list[Person]:
    writing.require_roll(node)
    return of_all(node, people_table.select(node))


def of(node: Node, record: Record) -> Person:
    return of_all(node, [record])[0]


def of_all(node: Node, records: Iterable[Record]) -> list[Person]:
    place_name = node.roster.place_name
    town_of, elsewhere = towns.placer(node), away.beside_roll(node)
    return [
        Person(
            id=it.id,
            name=it.name,
            kana=it.kana,
            birth=it.birth,
            shelter=place_name(it.place),
            present=it.present,
            household=it.household,
            destination=it.destination,
            has_arrived=it.has_arrived,
            since=clock.if_possible(it.since_ms),
            also_at=tuple(map(place_name, it.also_at)),
            sex=it.sex,
            address=it.address,
            phone=it.phone,
            stay=it.stay,
            needs=it.needs,
            pets=it.pets,
            note=it.note,
            consent=it.consent,
            protected=it.protected,
            tag=it.tag,
            last_seen=last_seen(node, it.id) if it.tag else None,
            origin=town.name if (town := town_of(it.origin, it.address)) else "",
            maybe_at=tuple(stay.where for stay in elsewhere.like(it) if stay.guest.present),
        )
        for it in records
    ]


def last_seen(node: Node, person: str) -> datetime | None:
    rows = node.db.execute("SELECT unix_ms FROM sightings WHERE person = ?", [person]).fetchall()
    return clock.if_possible(rows[0][0]) if rows else None
