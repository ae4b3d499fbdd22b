"""A prefecture at a glance: each town's latest summary, with its age, and what they add up to."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal, get_args

from kit.alerts import areas
from kit.node import clock
from kit.node.backbone import subjects
from kit.node.clock import Now
from kit.node.counts import own, shelf
from kit.node.counts.shelf import Kept
from kit.node.counts.summaries import Count
from kit.node.home import Node
from kit.node.places import situation
from kit.node.places.situation import Shelter, Situation, Watch

# Three repeats missed, or two at a town, which writes them down late.
SILENT_AFTER = timedelta(minutes=15)
# By then the backbone has forgotten it too. So a town that was expelled leaves the board.
_GONE_AFTER = timedelta(days=subjects.COUNTS.days)
# No clock that works gives more, and a date cannot go back for ever.
_OLDEST = timedelta(days=36_500)

# The worst first.
State = Literal["silent", "full", "gaps", "crowded", "reporting", "drill"]


@dataclass(frozen=True)
class Figures:
    """Of any shelters, added up. What no shelter has told is None, and never zero."""

    shelters: tuple[Shelter, ...]

    @cached_property
    def present(self) -> int | None:
        return sum(it.present or 0 for it in self._known) if self._known else None

    @cached_property
    def households(self) -> int | None:
        """Of the named: the least that there are, while anyone is unnamed."""
        counted = sum(it.households for it in self._known)
        return counted if counted or self.present == 0 else None

    @cached_property
    def unnamed(self) -> int:
        return sum(it.unnamed for it in self._known)

    @cached_property
    def capacity(self) -> int | None:
        """Of the shelters in `present`, if each one's is known."""
        capacities = [it.capacity or 0 for it in self._known]
        return sum(capacities) if capacities and all(capacities) else None

    @cached_property
    def open(self) -> int | None:
        """Those with anybody in them."""
        return sum(bool(it.present) for it in self._known) if self._known else None

    @cached_property
    def full(self) -> int:
        return sum(it.is_full for it in self._known)

    @cached_property
    def crowded(self) -> int:
        return sum(it.crowding == "crowded" for it in self._known)

    @cached_property
    def no_news(self) -> int:
        return sum(it.is_old for it in self.shelters)

    @property
    def taken(self) -> float | None:
        return (self.present or 0) / self.capacity if self.capacity else None

    @cached_property
    def _known(self) -> list[Shelter]:
        return [it for it in self.shelters if it.present is not None]


@dataclass(frozen=True)
class Town(Figures):
    id: str
    name: str
    area: str
    is_drill: bool  # then so are all its figures, and its real ones are unknown
    heard: datetime
    is_silent: bool

    @property
    def state(self) -> State:
        tests: tuple[tuple[State, object], ...] = (
            ("silent", self.is_silent),
            ("drill", self.is_drill),
            ("full", self.full),
            ("gaps", self.no_news),
            ("crowded", self.crowded),
        )
        return next((state for state, holds in tests if holds), "reporting")


@dataclass(frozen=True)
class Overview:
    area: str
    at: datetime
    is_clock_trusted: bool
    towns: tuple[Town, ...]  # the worst first

    @cached_property
    def real(self) -> Figures:
        return _together(it for it in self.towns if not it.is_drill)

    @cached_property
    def stale(self) -> Figures:
        """The part of `real` that is from silent towns."""
        return _together(it for it in self.silent if not it.is_drill)

    @property
    def silent(self) -> list[Town]:
        return [it for it in self.towns if it.is_silent]

    @property
    def drilling(self) -> list[Town]:
        return [it for it in self.towns if it.is_drill]


def read(node: Node) -> Overview:
    return look(node, Watch().look(node))


def look(node: Node, seen: Situation) -> Overview:
    """`seen` is this HQ's own town, which is never taken from the backbone."""
    now, here, area = node.now(), node.roster.town, shelf.prefecture_of(node)
    mine = Kept(node.id, here.name, here.area, own.summarise(node, seen), now.reading, 0)
    towns = [
        _town(it, now)
        for it in (mine, *shelf.list_kept(node))
        if areas.covers(area, it.area) and it.age(now.reading) < _GONE_AFTER
        # A prefecture's HQ is no town, though it may run shelters.
        if it.area != area or it.summary.shelters
    ]
    # A town that has set up its HQ afresh has a new ID, and must not be counted twice.
    latest = {it.area: it for it in sorted(towns, key=lambda it: it.heard)}
    return Overview(area, seen.at, now.trusted, tuple(sorted(latest.values(), key=_worst_first)))


def _town(kept: Kept, now: Now) -> Town:
    summary, age = kept.summary, kept.age(now.reading)
    is_silent = age >= SILENT_AFTER
    # That it was empty before it was cut off says nothing of now.
    is_told = not is_silent or any(it.heads for it in summary.shelters)

    def shelter(number: int, it: Count) -> Shelter:
        heard = None
        # Both times are by the town's clock, so its error drops out.
        if it.heard_ms is not None and summary.unix_ms - it.heard_ms > -clock.AGREEMENT_MS:
            before = timedelta(milliseconds=max(0, summary.unix_ms - it.heard_ms))
            heard = now.wall - age - min(before, _OLDEST)
        is_old = heard is None or now.wall - heard >= situation.OLD_AFTER
        return Shelter(
            number,
            it.name,
            it.heads if is_told else None,
            it.capacity,
            position=None,
            heard=heard,
            is_old=is_old,
            trend=(),
            wanted=(),
            orders={},
            households=it.households,
            unnamed=it.unnamed,
        )

    shelters = (shelter(number, it) for number, it in enumerate(summary.shelters, 1))
    by_need = sorted(shelters, key=lambda it: (not it.is_full, not it.is_old, -(it.present or 0)))
    return Town(
        tuple(by_need), kept.id, kept.name, kept.area, summary.drill, now.wall - age, is_silent
    )


def _worst_first(town: Town) -> tuple[int, bool, int, int, str]:
    rank = get_args(State).index(town.state)
    return rank, town.is_drill, -town.full, -(town.present or 0), town.area


def _together(towns: Iterable[Town]) -> Figures:
    return Figures(tuple(it for town in towns for it in town.shelters))
