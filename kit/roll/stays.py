"""Where someone is: the place at which they last arrived."""

from typing import NamedTuple

from kit.roll import dating, events
from kit.roll.dating import Boots
from kit.roll.events import Event, History


class Stay(NamedTuple):
    """The last time that one place had one record of a person."""

    name: bytes
    arrival: Event
    end: Event | None = None


def gather(standing: History) -> list[Stay]:
    stays: dict[tuple[str, str], Stay] = {}
    for name, event in standing.items():
        key = event.person, event.place
        if event.kind == events.ARRIVED:
            stays[key] = Stay(name, event)
        # Leaving one place says nothing of someone who has since arrived at another.
        elif event.kind == events.LEFT and key in stays:
            stays[key] = stays[key]._replace(end=event)
    moves = {
        it: event for event in standing.values() if event.kind == events.MOVED
        for it in event.overrules
    }  # fmt: skip
    # A move ends only the arrival that HQ knew of: they may have come back since.
    return [
        stay._replace(end=stay.end or moves.get(events.reference(stay.name))) if moves else stay
        for stay in stays.values()
    ]


def latest(standing: History, boots: Boots, *, is_protected: bool) -> list[Stay]:
    """Each that may be the last, the likeliest first. In doubt, someone is still there."""
    if len(stays := gather(standing)) < 2:
        return stays
    # Whom they fled may hold a pass from before the mark, and must not move them with it.
    marked_at = {it.place for it in standing.values() if it.details.protected}
    sure = [
        it
        for it in stays
        if not is_protected or it.arrival.source != events.BY_PASS or it.arrival.place in marked_at
    ]
    unsurpassed = [
        stay
        for stay in stays
        if not any(dating.follows(it[:2], stay[:2], boots) for it in sure if it is not stay)
    ]

    def likelihood(it: Stay) -> tuple[object, ...]:
        return it.end is None, it in sure, dating.time_of(it.arrival, boots).unix_ms, it.name

    return sorted(unsurpassed or stays, key=likelihood, reverse=True)
