"""Keeping a shared channel's programme up to date, and its record of what went out."""

from collections.abc import Sequence

from kit.broadcast.carousel import Item
from kit.broadcast.mux import Programme
from kit.node.gateway.backlog import Backlog
from kit.node.gateway.schedule import Schedule
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.words import Refusal


class SharedEditor:
    tsi = None

    def __init__(self, gateway: Node, backlog: Backlog | None = None) -> None:
        self._schedule, self._backlog = Schedule(Towns(gateway)), backlog or Backlog()
        self._programme, self._is_flowing = Programme(), False
        self._has_begun = False

    @property
    def troubles(self) -> Sequence[Refusal]:
        return self._schedule.troubles

    def continued_on(self, node: Node) -> "SharedEditor":
        other = SharedEditor(node, self._backlog)
        other._programme, other._has_begun = self._programme, True
        return other

    def programme(self) -> Programme:
        # A backlog may begin with a warning, and end with its lift.
        if self._backlog.is_open:
            return self._programme
        if self._schedule.refresh(self._backlog.take_news(), is_flowing=self._is_flowing):
            plans = [it.plan for it in self._schedule if it.plan]
            warnings = sorted({it for plan in plans for it in plan.warnings}, reverse=True)
            self._programme = Programme([it for plan in plans for it in plan.items], warnings)
        return self._programme

    def beat(self, aired: Sequence[Item] = (), *, is_flowing: bool = False) -> None:
        was_flowing, self._is_flowing = self._is_flowing, is_flowing
        self._schedule.note(aired)
        if self._has_begun and was_flowing == is_flowing:
            self._schedule.report()

    def close(self) -> None:
        self._schedule.towns.close()
