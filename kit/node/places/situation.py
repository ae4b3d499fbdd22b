"""The town at a glance, in totals. Anyone may see it, so it holds no name, note or care need."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, get_args

from kit.alerts.message import Crowd
from kit.node import clock
from kit.node.home import Node
from kit.node.places import reach, sites, supplies, tallies
from kit.node.places.reach import Holding, Order
from kit.node.places.supplies import Supply
from kit.node.places.tallies import Tally
from kit.node.places.trends import Trends
from kit.node.reporting import reports
from kit.trust.roster import Site

# The FDMA's guideline has a receiver report its health as often as this.
OLD_AFTER = timedelta(hours=3)
_SPANS = tuple(timedelta(hours=it) for it in (3, 6, 12, 24, 48, 72, 168))
_STEPS = 60


@dataclass(frozen=True)
class Wanted:
    """The open requests for one kind of thing."""

    item: str
    requests: int
    urgent: int
    amount: int | None  # of a lone request. Their units differ, so several cannot be added.


@dataclass(frozen=True)
class Shelter:
    number: int
    name: str
    present: int | None  # None: nothing has come from it
    capacity: int | None
    position: tuple[float, float] | None  # longitude, latitude
    heard: datetime | None
    is_old: bool  # or of unknown age
    trend: tuple[tuple[datetime, int], ...]  # it ends at `heard`, with `present`
    wanted: tuple[Wanted, ...]
    orders: dict[int, Holding]  # those meant for it, by their place in `Situation.orders`
    households: int = 0  # of the named
    unnamed: int = 0

    @property
    def crowding(self) -> Literal["over", "full", "crowded", "room"] | None:
        if self.present is None or not self.capacity:
            return None
        crowd = Crowd(self.present, capacity=self.capacity)
        if crowd.is_full:
            return "over" if self.present > self.capacity else "full"
        return "crowded" if crowd.is_crowded else "room"

    @property
    def is_full(self) -> bool:
        return self.crowding in ("over", "full")

    @property
    def holding(self) -> Holding | None:
        return min(self.orders.values(), key=get_args(Holding).index, default=None)


@dataclass(frozen=True)
class Situation:
    at: datetime
    is_clock_trusted: bool
    is_drill: bool  # the roll is a drill's
    span: timedelta  # of every trend, back from `at`
    shelters: tuple[Shelter, ...]
    orders: tuple[Order, ...]
    wanted: tuple[Wanted, ...]

    @property
    def present(self) -> int | None:
        """At the shelters that have been heard from."""
        known = [it.present for it in self.shelters if it.present is not None]
        return sum(known) if known else None

    @property
    def capacity(self) -> int | None:
        """Only if every shelter's is known: a part would pass for the whole."""
        known = [it.capacity for it in self.shelters if it.capacity]
        return sum(known) if known and len(known) == len(self.shelters) else None

    @property
    def full(self) -> int:
        return sum(it.is_full for it in self.shelters)

    @property
    def unheard(self) -> int:
        return sum(it.present is None for it in self.shelters)

    @property
    def old(self) -> int:
        return sum(it.is_old for it in self.shelters) - self.unheard


class Watch:
    """Keeps what is slow to work out, from one look to the next."""

    def __init__(self) -> None:
        self._trends = Trends()
        self._counted_at: object = None
        self._tallies: list[Tally] = []
        self._open: list[Supply] = []

    def look(self, node: Node) -> Situation:
        node.require_role("home.hq_only", "hq")
        self._trends.update(node)
        roster, now = node.roster, node.now()
        if (state := (self._trends.mark, roster)) != self._counted_at:
            self._tallies = tallies.list_tallies(node)
            self._open = [it for it in supplies.list_supplies(node) if not it.met]
            self._counted_at = state
        at = now.wall.replace(second=0, microsecond=0)
        orders, listed, heard = reach.list_orders(node), sites.by_place(node), self._heard(node)
        # HQ's own desk, and a place whose nodes are all revoked, matter only while they are in use.
        wanted = {it.place for it in roster.in_use() if it.role == "shelter"}
        wanted |= {it.place for it in self._open}
        shown = [it for it in self._tallies if it.present or it.id in wanted]
        span = self._span(shown, at)

        def shelter(number: int, tally: Tally) -> Shelter:
            site, last = listed.get(tally.id, Site("")), heard.get(tally.id)
            return Shelter(
                number,
                tally.name,
                tally.present if tally.id in heard else None,
                tally.capacity,
                _position(site),
                last,
                is_old=last is None or now.wall - last >= OLD_AFTER,
                trend=self._trend(tally, at - span, span, last) if last else (),
                wanted=_wanted(it for it in self._open if it.place == tally.id),
                orders={
                    n: it.places[tally.id] for n, it in enumerate(orders) if tally.id in it.places
                },
                households=tally.households,
                unnamed=tally.unnamed,
            )

        shelters = tuple(shelter(number, it) for number, it in enumerate(shown, 1))
        is_drill = roster.incident.drill
        return Situation(
            at, now.trusted, is_drill, span, shelters, tuple(orders), _wanted(self._open)
        )

    def _heard(self, node: Node) -> dict[str, datetime | None]:
        """By place. None if word has come, but from a clock that could not say when."""
        members, now_ms = node.roster.members, clock.to_unix_ms(node.now().wall)
        reported = ((it, clock.to_unix_ms(at)) for it, at in reports.last_heard(node).items())
        latest = {node.member.place or "": now_ms}
        # A roll can outrun the report that was written with it.
        for sender, unix_ms in (*reported, *self._trends.last_written.items()):
            if sender in members and (place := members[sender].place):
                # A time still to come would look fresh until it came.
                dated = min(unix_ms, now_ms) if unix_ms <= now_ms + clock.AGREEMENT_MS else 0
                latest[place] = max(latest.get(place, 0), dated)
        # A report from before this roll began says nothing of who is there now.
        closed, drills = node.roster.closed.values(), node.roster.drills
        began = max((it.unix_ms for it in closed if it.id not in drills), default=0)
        used = {it.id for it in self._tallies if it.stayed} | {it.place for it in self._open}
        return dict.fromkeys(used) | {
            place: clock.if_possible(unix_ms - unix_ms % 60_000)
            for place, unix_ms in latest.items()
            if unix_ms >= began or place in used
        }

    def _span(self, shown: list[Tally], at: datetime) -> timedelta:
        firsts = (clock.if_possible(self._trends.first_ms(it.id)) for it in shown)
        first = min(filter(None, firsts), default=at)
        return next((it for it in _SPANS if at - it < first), _SPANS[-1])

    def _trend(
        self, tally: Tally, start: datetime, span: timedelta, end: datetime
    ) -> tuple[tuple[datetime, int], ...]:
        steps = (start + span * it / _STEPS for it in range(_STEPS))
        moments = [*(it for it in steps if it < end), end]
        counts = self._trends.counts(tally.id, [clock.to_unix_ms(it) for it in moments])
        # Another process may have written between the two readings.
        return tuple(zip(moments, [*counts[:-1], tally.present], strict=True))


def _position(site: Site) -> tuple[float, float] | None:
    return (site.longitude, site.latitude) if site.longitude and site.latitude else None


def _wanted(requests: Iterable[Supply]) -> tuple[Wanted, ...]:
    """The urgent first."""
    by_item = defaultdict[str, list[Supply]](list)
    for request in requests:
        by_item[request.item].append(request)
    kinds = (
        Wanted(
            item,
            len(listed),
            sum(it.urgency == "now" for it in listed),
            listed[0].amount if len(listed) == 1 else None,
        )
        for item, listed in by_item.items()
    )
    return tuple(sorted(kinds, key=lambda it: (not it.urgent, supplies.ITEMS.index(it.item))))
