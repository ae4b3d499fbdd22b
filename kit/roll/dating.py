"""When an event happened, as far as anyone can tell. Two shelters have no common clock."""

from collections.abc import Callable
from typing import NamedTuple

from kit.roll import events
from kit.roll.events import Event, Stamp


class Time(NamedTuple):
    """Exactly this, or else no earlier. Of two words on one moment, the greater is the better."""

    is_exact: bool
    unix_ms: int


# When the boot in which this event was written began, if its node has since learned that.
Boots = Callable[[Event], Time | None]


def boot_time(stamp: Stamp) -> Time:
    return Time(
        stamp.trusted, (stamp.unix_ms if stamp.trusted else stamp.after_ms) - stamp.uptime_ms
    )


def time_of(event: Event, boots: Boots) -> Time:
    stamp = event.stamp
    if stamp.trusted:
        return Time(True, stamp.unix_ms)
    own = boot_time(stamp)
    began = max(own, boots(event) or own)
    return Time(began.is_exact, began.unix_ms + stamp.uptime_ms)


def follows(
    later: tuple[bytes, Event],
    earlier: tuple[bytes, Event],
    boots: Boots,
    *,
    strictly: bool = False,
) -> bool:
    """Whether one event came after another. It may be that neither surely did.

    Two nodes of one place go by their steps, which are a good guess. `strictly` takes no guess.
    """
    (name, event), (earlier_name, earlier_event) = later, earlier
    if events.reference(earlier_name) in event.overrules:
        return True
    if events.reference(name) in earlier_event.overrules:
        return False
    is_one_roll = (event.place, event.person) == (earlier_event.place, earlier_event.person)
    if is_one_roll and (event.node == earlier_event.node or not strictly):
        return event.step > earlier_event.step
    before = time_of(earlier_event, boots)
    return before.is_exact and time_of(event, boots).unix_ms > before.unix_ms
