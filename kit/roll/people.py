"""A person, as their events describe them."""

import secrets
from collections.abc import Iterable

import msgspec

from kit.roll import events
from kit.roll.events import Event


class Record(msgspec.Struct, frozen=True):
    id: str
    name: str
    kana: str = ""
    birth: str | None = None
    household: str | None = None
    place: str = ""  # where they are, or last were
    present: bool = False
    destination: str | None = None
    has_arrived: bool = False  # False for someone who is only registered
    sex: str = ""
    address: str = ""
    phone: str = ""
    stay: str = ""
    needs: tuple[str, ...] = ()
    pets: str = ""
    note: str = ""
    tag: str = ""
    consent: bool = False
    protected: bool = False


def new_id() -> str:
    return secrets.token_hex(16)


def describe(history: Iterable[Event]) -> Record | None:
    """One person's record, the same for any order of their events.

    None until their registration is among them.
    """
    ordered = sorted(
        history, key=lambda event: (event.step, event.stamp.unix_ms, events.encode(event))
    )
    registration = next((event for event in ordered if event.kind == events.REGISTERED), None)
    if registration is None:
        return None
    latest = registration
    for event in ordered:
        # Leaving one place says nothing of someone who has since arrived at another.
        leaves = event.kind == events.LEFT and event.place == latest.place
        if event.kind == events.ARRIVED or leaves:
            latest = event
    details = registration.details
    return Record(
        id=registration.person,
        name=details.name or "",
        kana=details.kana or "",
        birth=details.birth,
        household=details.household,
        place=latest.place,
        present=latest.kind == events.ARRIVED,
        destination=latest.details.destination,
    )
