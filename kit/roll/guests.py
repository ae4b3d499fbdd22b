"""Guests: a neighbour's evacuees, as the town that took them in tells their own HQ of them."""

from collections import defaultdict
from collections.abc import Iterable

import msgspec

from kit.roll import events, folding
from kit.roll.people import Record

# By the first digit of a guest's ID, so that one change sends a sixteenth again.
PARTS = "0123456789abcdef"


class Guest(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """Enough to know and to reach them. Needs, notes, tags and households stay with the host."""

    id: str
    name: str
    kana: str
    birth: str | None
    sex: str
    address: str
    phone: str
    shelter: str
    present: bool
    since_ms: int | None
    destination: str | None
    consent: bool  # to answering enquiries


def of(record: Record, incident: str, shelter: str) -> Guest:
    """Their ID is new with each incident, so that erasing one stay does not hide the next."""
    return Guest(
        id=events.id_from(f"guest {incident} {record.id}"),
        name=record.name,
        kana=record.kana,
        birth=record.birth,
        sex=record.sex,
        address=record.address,
        phone=record.phone,
        shelter=shelter,
        present=record.present,
        since_ms=record.since_ms,
        destination=record.destination,
        consent=record.consent,
    )


def in_parts(guests: Iterable[Guest]) -> dict[str, list[Guest]]:
    """Those parts that have anyone."""
    parts = defaultdict(list)
    for guest in sorted(guests, key=lambda it: it.id):
        parts[guest.id[0]].append(guest)
    return dict(parts)


def digest(part: list[Guest]) -> str:
    return events.id_from(msgspec.json.encode(part).decode())


def may_be(guest: Guest, record: Record) -> bool:
    """A hint for staff, and a reason to keep quiet. It never makes them one person."""
    if guest.birth and record.birth and guest.birth != record.birth:
        return False
    return not spellings(guest).isdisjoint(spellings(record))


def spellings(it: Guest | Record) -> set[str]:
    """One desk may have had the kanji, and the other only the kana."""
    return {folding.sound(it.name), folding.sound(it.kana)} - {""}
