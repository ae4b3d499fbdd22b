"""When an event happened, as far as anyone can tell. Two shelters have no common clock."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from kit.roll import events
from kit.roll.events import Event, Stamp

# A trusted clock may be this far from HQ's. It also covers an uptime's drift.
AGREEMENT_MS = 5 * 60_000


class Time(NamedTuple):
    """Exactly this, or else no earlier. Of two words on one moment, the greater is the better."""

    is_exact: bool
    unix_ms: int


class Boots(NamedTuple):
    """What has been learned since, of the boot in which an event was written."""

    began: Callable[[Event], Time | None] = lambda event: None  # by its own node
    witnesses: Callable[[Event], Iterable[Event]] = lambda event: ()  # by HQ


NOTHING_LEARNED = Boots()


def boot_time(stamp: Stamp) -> Time:
    return Time(
        stamp.trusted, (stamp.unix_ms if stamp.trusted else stamp.after_ms) - stamp.uptime_ms
    )


def time_of(event: Event, boots: Boots) -> Time:
    stamp = event.stamp
    if stamp.trusted:
        return Time(True, stamp.unix_ms)
    own = boot_time(stamp)
    began = max(own, boots.began(event) or own)
    return Time(began.is_exact, began.unix_ms + stamp.uptime_ms)


def is_narrowed(event: Event, had_at_ms: int, boots: Boots) -> bool:
    """Whether it is news that HQ had this event then."""
    time, known, new = time_of(event, boots), _latest_ms(event, boots), had_at_ms + AGREEMENT_MS
    return (
        not time.is_exact and time.unix_ms <= new and (known is None or new < known - AGREEMENT_MS)
    )


def follows(
    later: tuple[bytes, Event],
    earlier: tuple[bytes, Event],
    boots: Boots,
    *,
    strictly: bool = False,
) -> bool:
    """Whether one event came after another. It may be that neither surely did.

    Two nodes of one place go by their steps, and an undated event by when HQ had it. Both are
    good guesses. `strictly` takes no guess.
    """
    (name, event), (earlier_name, earlier_event) = later, earlier
    if events.reference(earlier_name) in event.overrules:
        return True
    if events.reference(name) in earlier_event.overrules:
        return False
    is_one_roll = (event.place, event.person) == (earlier_event.place, earlier_event.person)
    if is_one_roll and (event.node == earlier_event.node or not strictly):
        return event.step > earlier_event.step
    if strictly and not time_of(earlier_event, boots).is_exact:
        return False
    before_ms = _latest_ms(earlier_event, boots)
    return before_ms is not None and time_of(event, boots).unix_ms > before_ms


def _latest_ms(event: Event, boots: Boots) -> int | None:
    """None if it may have happened at any later time."""
    time = time_of(event, boots)
    if time.is_exact:
        return time.unix_ms
    bounds = (
        it.stamp.unix_ms + AGREEMENT_MS + event.stamp.uptime_ms - it.seen.uptime_ms
        for it in boots.witnesses(event)
        if it.seen
    )
    # One that is impossibly early shows that HQ's clock was slow, or that the uptime has paused.
    return min((it for it in bounds if it >= time.unix_ms), default=None)
