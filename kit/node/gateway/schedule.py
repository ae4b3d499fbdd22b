"""Every town's plan, made again only when that town's home or its prefecture's plan has changed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from kit.alerts import areas
from kit.node import failures
from kit.node.air import health
from kit.node.gateway import plans, terms
from kit.node.gateway.plans import Plan, Planner
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.words import Refusal

# Time alone changes a plan, and another process may add a town.
_LOOK_MS = 5_000


@dataclass
class Slot:
    town: Node
    planner: Planner = field(default_factory=Planner)
    plan: Plan | None = None
    prefecture: str | None = None  # its HQ's ID
    shared: plans.Shared = field(default_factory=dict)  # as the plan had it
    stamp: object = None
    trouble: Refusal | None = None
    is_told: bool = False

    @cached_property
    def is_prefecture(self) -> bool:
        return areas.is_prefecture(terms.read(self.town).area)


class Schedule:
    def __init__(self, towns: Towns) -> None:
        self.towns = towns
        self._slots: dict[Node, Slot] = {}

    def __iter__(self) -> Iterator[Slot]:
        return iter(self._slots.values())

    def refresh(self, *, is_flowing: bool) -> bool:
        """True if any plan has changed."""
        self.towns.follow()
        before, now_ms = self._slots, self.towns.gateway.read_clock().uptime.ms
        self._slots = {it: before.get(it) or Slot(it) for it in self.towns}
        has_changed = before.keys() != self._slots.keys()
        shared: dict[str | None, plans.Shared] = {}
        for slot in sorted(self, key=lambda it: not it.is_prefecture):
            has_changed |= self._plan(slot, shared, now_ms, is_flowing)
            if slot.plan and slot.is_prefecture:
                shared[slot.town.hq_id] = slot.plan.shared
        return has_changed

    def report(self) -> bool:
        """Tell one town whose plan has changed, if any has, so that a crowd holds nothing up."""
        if slot := next((it for it in self if it.plan and not it.is_told), None):
            assert slot.plan
            slot.is_told = True  # a full disk is tried again with its next plan
            plans.report(slot.town, slot.plan)
        return slot is not None

    def _plan(
        self, slot: Slot, shared: dict[str | None, plans.Shared], now_ms: int, is_flowing: bool
    ) -> bool:
        town = slot.town
        try:
            # By its ID, so that the towns do not all look at once.
            stamp = (town.version(), (now_ms + int(town.id, 16)) // _LOOK_MS, is_flowing)
            if stamp == slot.stamp and shared.get(slot.prefecture, {}) == slot.shared:
                return False
            slot.stamp, named = stamp, town.roster.prefecture
            slot.prefecture = named.id if named else None
            slot.shared = shared.get(slot.prefecture, {})
            plan = slot.planner.plan(town, slot.shared, is_flowing=is_flowing)
        # What it had on air stays on, and no other town is held up.
        except Exception as error:
            slot.trouble = failures.explain(error, town.home)
            return False
        has_changed = plan != slot.plan
        slot.plan, slot.trouble, slot.is_told = plan, None, slot.is_told and not has_changed
        return has_changed


def is_flowing(gateway: Node) -> bool:
    """Whether any process is putting the stream out."""
    return any(it.kind == "output" and it.state == "well" for it in health.read(gateway))
