"""Every town's plan, made again only when that town's home or its prefecture's plan has changed."""

from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from kit.alerts import areas
from kit.broadcast.carousel import Item
from kit.broadcast.fdt import Content
from kit.node import database, failures
from kit.node.air import contents, health, selection
from kit.node.clock import Reading
from kit.node.gateway import plans, terms
from kit.node.gateway.plans import Plan, Planner
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.words import Refusal

# Asking 179 homes for news 50 times a second would take a quarter of a core.
_FEW = 6
# A home that cannot be written in is left for later, since every other town waits meanwhile.
_LOCK_WAIT_SECONDS, _RETRY_MS = 0.05, 1_000


@dataclass
class Slot:
    town: Node
    planner: Planner = field(default_factory=Planner)
    plan: Plan | None = None
    prefecture: str = ""  # its HQ's ID
    shared: plans.Shared = field(default_factory=dict)  # as the plan had it
    offers: plans.Shared = field(default_factory=dict)  # a prefecture's own
    stamp: object = None
    trouble: Refusal | None = None
    aired: dict[Content, Reading] = field(default_factory=dict)  # not yet on disk
    is_told: bool = False
    was_ever_told: bool = False
    retry_ms: int = 0
    unwritten: Refusal | None = None  # why

    @cached_property
    def is_prefecture(self) -> bool:
        return areas.is_prefecture(terms.read(self.town).area)


class Schedule:
    def __init__(self, towns: Towns) -> None:
        self.towns = towns
        self._slots: dict[Node, Slot] = {}
        self._round = deque[Slot]()
        self._shared: dict[str, plans.Shared] = {}  # by the prefecture's ID
        self._is_flowing = False

    def __iter__(self) -> Iterator[Slot]:
        return iter(self._slots.values())

    def refresh(self, news: Collection[str] | None = None, *, is_flowing: bool) -> bool:
        """True if any plan has changed.

        With `news`, the IDs of some HQs, it looks at their towns and at only a few of the others.
        """
        self.towns.follow()
        has_changed = list(self._slots) != (served := list(self.towns))
        if has_changed:
            self._slots = {it: self._slots.get(it) or Slot(it) for it in served}
            self._round = deque(self._slots.values())
        if news is None or has_changed or is_flowing != self._is_flowing:
            due = list(self)
        else:
            due = [*(it for it in self if it.town.hq_id in news), *islice(self._round, _FEW)]
            self._round.rotate(-_FEW)
        self._is_flowing, shared = is_flowing, self._shared
        changes = [self._plan(it) for it in due if it.is_prefecture]
        self._shared = {it.town.hq_id: it.offers for it in self if it.offers}
        changes += map(self._plan, due if self._shared == shared else self)
        return has_changed or any(changes)

    def note(self, aired: Collection[Item]) -> None:
        """These have just gone out."""
        texts = [it for it in aired if contents.is_message(it)]
        slots = {int(it.plan.terms.area): it for it in self if it.plan} if texts else {}
        for it in texts:
            if slot := slots.get(it.tsi):
                slot.aired.setdefault(it.content, slot.town.read_clock())

    def report(self) -> bool:
        """Tell one town whose plan has changed, if any has, so that a crowd holds nothing up."""
        now_ms = self.towns.gateway.read_clock().uptime.ms
        owed = (it for it in self if it.plan and (it.aired or not it.is_told))
        due = [it for it in owed if it.retry_ms <= now_ms]
        # The times first: one is lost if its message is replaced before it is noted.
        if (slot := min(due, key=lambda it: not it.aired, default=None)) is None:
            return False
        try:
            with database.impatient(slot.town.db, _LOCK_WAIT_SECONDS):
                _write(slot)
            slot.unwritten = None
        except Exception as error:
            slot.retry_ms = now_ms + _RETRY_MS
            if not database.is_busy(error):
                slot.unwritten = failures.explain(error, slot.town.home)
        return True

    @property
    def troubles(self) -> list[Refusal]:
        own = (it.trouble or it.unwritten for it in self)
        return [*self.towns.troubles.values(), *filter(None, own)]

    def _plan(self, slot: Slot) -> bool:
        town, shared = slot.town, self._shared
        try:
            stamp = (town.version(), selection.tick(town), self._is_flowing)
            if stamp == slot.stamp and shared.get(slot.prefecture, {}) == slot.shared:
                return False
            slot.stamp, named = stamp, town.roster.prefecture
            slot.prefecture = named.id if named else ""
            slot.shared = shared.get(slot.prefecture, {})
            plan = slot.planner.plan(town, slot.shared, is_flowing=self._is_flowing)
        # What it had on air stays on, and no other town is held up.
        except Exception as error:
            slot.trouble = failures.explain(error, town.home)
            return False
        has_changed = plan != slot.plan
        slot.plan, slot.trouble, slot.is_told = plan, None, slot.is_told and not has_changed
        slot.offers = plan.shared
        return has_changed


def _write(slot: Slot) -> None:
    assert slot.plan
    if slot.aired:  # its next plan has the times, and is told then
        slot.planner.note_aired(slot.town, slot.aired)
        slot.aired = {}
        return
    # The first is news whatever it says: this home may be a backup, and HQ have a later word.
    plans.report(slot.town, slot.plan, is_news=not slot.was_ever_told)
    slot.is_told = slot.was_ever_told = True


def is_flowing(gateway: Node) -> bool:
    """Whether any process is putting the stream out."""
    return any(it.kind == "output" and it.state == "well" for it in health.read(gateway))
