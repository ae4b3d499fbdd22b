"""When someone came and went, from their events: what a chart of a shelter's count is made of."""

from typing import NamedTuple

from kit.roll import dating, events, people
from kit.roll.dating import Boots
from kit.roll.events import History


class Movement(NamedTuple):
    place: str
    unix_ms: int  # with a doubtful clock, no earlier than this
    present: int  # 1 as they come, -1 as they go
    named: int = 0  # 1 as the place first takes this record's name


def of(history: History, boots: Boots) -> list[Movement]:
    """Of one person, who is in one place at a time, and at last where their record says."""
    standing = list(events.standing(history).values())
    is_simple = 0 < len(standing) == len(history)
    record = people.describe_newcomer(standing, boots) if is_simple else None
    if (record := record or people.describe(history, boots)) is None:
        return []
    timed, last = [], dict[tuple[str, str], int]()
    for event in standing:
        if event.kind in (events.ARRIVED, events.LEFT):
            # On one roll the steps give the order, whatever the clocks said.
            roll = event.person, event.place
            last[roll] = max(last.get(roll, 0), dating.time_of(event, boots).unix_ms)
            timed.append((last[roll], event))
    moved: list[Movement] = []
    here, unix_ms, named = None, 0, set[tuple[str, str]]()
    for unix_ms, event in sorted(timed, key=lambda it: it[0]):
        if event.kind == events.ARRIVED:
            roll = event.person, event.place
            moved += [Movement(here, unix_ms, -1)] if here else []
            moved.append(Movement(here := event.place, unix_ms, 1, int(roll not in named)))
            named.add(roll)
        elif here == event.place:
            moved.append(Movement(here, unix_ms, -1))
            here = None
    if here != (final := record.place if record.present else None):
        moved += [Movement(it, unix_ms, by) for it, by in ((here, -1), (final, 1)) if it]
    return moved
