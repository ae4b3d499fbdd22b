"""What HQ must tell one shelter that only another has heard.

It never says where someone went: that is for the directory, which needs their consent.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from kit.roll import dating, events, people, stays
from kit.roll.dating import Boots
from kit.roll.events import Details, Event, History


class Advice(NamedTuple):
    kind: str
    person: str
    place: str
    details: Details = Details()
    overrules: tuple[str, ...] = ()


def owed(history: History, boots: Boots) -> Iterator[Advice]:
    """Nothing, once the history holds all that this gives."""
    believed = {name: it for name, it in history.items() if it.kind != events.MOVED}
    if (whole := people.describe(believed, boots)) is None:
        return
    every_stay = stays.gather(events.standing(believed))
    past = [
        stay
        for stay in every_stay
        if any(dating.follows(it[:2], stay[:2], boots) for it in stays.latest(every_stay, boots))
    ]
    known_at: dict[tuple[str, str], dict[bytes, Event]] = defaultdict(dict)
    for name, event in history.items():
        known_at[event.person, event.place][name] = event
    for (person, place), known in known_at.items():
        if (there := people.details_of(known, boots)) is None:
            continue
        guards = Details(
            protected=True if whole.protected and not there.protected else None,
            consent=False if there.consent and not whole.consent else None,
        )
        if guards != Details():
            yield Advice(events.CORRECTED, person, place, guards)
        over = {events.reference(it.name) for it in past if it.name in known}
        moves = {name: it for name, it in events.standing(known).items() if it.kind == events.MOVED}
        for stay in stays.gather(events.standing(known)):
            arrival = events.reference(stay.name)
            mistaken = [name for name, move in moves.items() if arrival in move.overrules]
            if arrival in over and stay.end is None:
                yield Advice(events.MOVED, person, place, overrules=(arrival,))
            elif arrival not in over and mistaken:
                yield Advice(
                    events.UNDONE, person, place, overrules=tuple(map(events.reference, mistaken))
                )
