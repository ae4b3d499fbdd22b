"""What HQ must tell one shelter that only another has heard.

It never says where someone went: that is for the directory, which needs their consent.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from kit.roll import events, people, stays
from kit.roll.dating import Boots
from kit.roll.events import Details, Event, History
from kit.roll.people import Record

MARK, REFUSAL = Details(protected=True), Details(consent=False)


class Advice(NamedTuple):
    kind: str
    details: Details = Details()
    overrules: tuple[str, ...] = ()


def believed(history: History) -> History:
    """What HQ goes by. Its advice is drawn from the rest, and so is no evidence.

    A guard whose source HQ lacks does count: a restored HQ may get the advice back first.
    """
    told = [it.details for it in history.values() if it.source != events.BY_ADVICE]
    sourced = [MARK] * any(it.protected for it in told)
    sourced += [REFUSAL] * any(it.consent is False for it in told)
    return {
        name: it
        for name, it in history.items()
        if it.kind != events.MOVED and not (it.source == events.BY_ADVICE and it.details in sourced)
    }


def owed(history: History, boots: Boots) -> Iterator[tuple[str, str, Advice]]:
    """Each with the record and the place that it is for. None, once the history has it all."""
    if (whole := people.describe(evidence := believed(history), boots)) is None:
        return
    latest = stays.latest(events.standing(evidence), boots, is_protected=whole.protected)
    over = {
        events.reference(it.name)
        for it in stays.gather(events.standing(evidence))
        if it not in latest
    }
    known_at: dict[tuple[str, str], dict[bytes, Event]] = defaultdict(dict)
    for name, event in history.items():
        known_at[event.person, event.place][name] = event
    for (person, place), known in known_at.items():
        if there := people.details_of(known, boots):
            standing = events.standing(known)
            for advice in (*_guards(whole, there, standing), *_moves(over, standing)):
                yield person, place, advice


def _guards(whole: Record, there: Details, standing: History) -> Iterator[Advice]:
    for guard, is_wanted, is_there, overruled in (
        (MARK, whole.protected, there.protected, ()),
        (REFUSAL, not whole.consent, not there.consent, people.consents(standing)),
    ):
        advised = (it for it in standing.items() if it[1].source == events.BY_ADVICE)
        if is_wanted and not is_there:
            yield Advice(events.CORRECTED, guard, overruled)
        elif not is_wanted:
            yield from _take_back(name for name, event in advised if event.details == guard)


def _moves(over: set[str], standing: History) -> Iterator[Advice]:
    moves = [it for it in standing.items() if it[1].kind == events.MOVED]
    for stay in stays.gather(standing):
        if (arrival := events.reference(stay.name)) not in over:
            yield from _take_back(name for name, move in moves if arrival in move.overrules)
        elif stay.end is None:
            yield Advice(events.MOVED, overrules=(arrival,))


def _take_back(names: Iterable[bytes]) -> Iterator[Advice]:
    if references := tuple(map(events.reference, names)):
        yield Advice(events.UNDONE, overrules=references)
