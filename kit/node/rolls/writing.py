"""Writing events: stamped, merged here, and sealed for their readers, all or nothing."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from kit.alerts.message import JST
from kit.node import clock
from kit.node.drilling import drill_bounds
from kit.node.home import Node
from kit.node.rolls import histories, ledger, people_table, sealed_rolls
from kit.node.rolls.ledger import Written
from kit.roll import dating, events
from kit.roll.dating import Time
from kit.roll.events import Event, Stamp

# What one action at a desk wrote, by name, and so what undoing it takes back.
Deed = dict[bytes, Event]


class Pen:
    def __init__(self, node: Node, incident: str = "") -> None:
        # A household's receiver is a place of its own.
        self.place, self.stamp = node.member.place or node.id, _stamp(node)
        self.written: list[Written] = []
        self._node, self._incident = node, incident or node.roster.incident.id
        self._steps: dict[str, int] = {}
        self._at_highest: dict[str, tuple[str, ...]] = {}

    @property
    def deed(self) -> Deed:
        return {events.name_of(line): event for event, line in self.written}

    def write(self, kind: str, person: str, *, place: str = "", **said: Any) -> None:
        """Only HQ writes on the roll of another place."""
        if person not in self._steps:
            self._look_up(person)
        self._steps[person] = min(self._steps[person] + 1, events.MAX_COUNT)
        event = Event(
            events.VERSION,
            kind,
            self._incident,
            person,
            place or self.place,
            self._node.id,
            self._steps[person],
            self.stamp,
            after=self._at_highest[person],
            **said,
        )
        self.written.append((event, line := events.encode(event)))
        if event.step == events.MAX_COUNT:
            self._at_highest[person] += (events.reference(events.name_of(line)),)

    def _look_up(self, person: str) -> None:
        known = histories.of(self._node, histories.group(self._node, person), self._incident)
        # The time, as far as it is sure, orders the events of two desks that have not met.
        floor = self.stamp.unix_ms if self.stamp.trusted else self.stamp.after_ms
        self._steps[person] = max((floor - 1, 0, *(event.step for event in known.values())))
        # A forgery may have left no step above it. From there on, events name what they follow.
        self._at_highest[person] = tuple(
            events.reference(name) for name, it in known.items() if it.step == events.MAX_COUNT
        )


@contextmanager
def pen(node: Node, *, needs_roll: bool = True, incident: str = "") -> Iterator[Pen]:
    """What is written is stored as the block ends, and cannot be read back before."""
    if needs_roll:
        require_roll(node)
    drill_bounds.heed(node)
    with node.transaction():
        people_table.bring_up_to_date(node)
        yield (it := Pen(node, incident))
        if it.written:
            ledger.merge(node, it.written)
            sealed_rolls.send(node, it.written)
            if not it.stamp.trusted and not _has_undated(node, it.stamp):
                node.remember("undated", (it.stamp.boot, dating.boot_time(it.stamp)))


def undo(node: Node, deed: Deed) -> None:
    """The events stay on the roll, and count for nothing."""
    references = defaultdict(list)
    for name, event in deed.items():
        if event.incident == node.roster.incident.id:
            references[event.person, event.place].append(events.reference(name))
    with pen(node) as it:
        for (person, place), overruled in references.items():
            it.write(events.UNDONE, person, place=place, overrules=tuple(overruled))


def date_boot(node: Node) -> None:
    """Once this node knows the time better, it says so, and that dates what it wrote in doubt."""
    if not (undated := node.recall("undated", tuple[str, Time])):
        return
    (boot, told), stamp = undated, _stamp(node)
    began = dating.boot_time(stamp)
    if boot == stamp.boot and (began.is_exact or began.unix_ms > told.unix_ms + clock.AGREEMENT_MS):
        with pen(node, needs_roll=False) as it:
            it.write(events.DATED, node.id)
        node.remember("undated", None if began.is_exact else (boot, began))


def require_roll(node: Node) -> None:
    node.require_role("roll.no_roll", "hq", "shelter")


def today(node: Node) -> date | None:
    """None when the clock is in doubt."""
    now = node.now()
    return now.wall.astimezone(JST).date() if now.trusted else None


def _has_undated(node: Node, stamp: Stamp) -> bool:
    undated = node.recall("undated", tuple[str, Time])
    return undated is not None and undated[0] == stamp.boot


def _stamp(node: Node) -> Stamp:
    now = node.now()
    after_ms = 0 if now.trusted else max(0, clock.to_unix_ms(now.proven))
    uptime = now.reading.uptime
    return Stamp(now.reading.unix_ms, now.trusted, uptime.boot, uptime.ms, after_ms)
