"""Who has sent what to this gateway, and what of it is on air: for its operator."""

from dataclasses import dataclass
from datetime import datetime

from kit.node import clock, timekeeping
from kit.node.gateway import airings, rundowns, schedule
from kit.node.gateway.airings import TownState
from kit.node.gateway.plans import Plan, Row
from kit.node.gateway.schedule import Schedule, Slot
from kit.node.gateway.towns import Towns, name_of
from kit.node.home import Node
from kit.words import Phrase, Refusal, phrase


@dataclass(frozen=True)
class Town:
    id: str  # its HQ's
    name: str
    area: str
    state: TownState
    messages: int  # on air, or about to be
    size: int
    kilobytes: int
    prefecture: str | None  # its name
    hq_answering: bool
    hq_last_heard: datetime | None

    @property
    def use(self) -> str:
        return f"{-(-self.size // 1000):,} / {self.kilobytes:,} kB"


@dataclass(frozen=True)
class Sending:
    town: Town
    row: Row
    is_stopped: bool

    @property
    def title(self) -> Phrase:
        """Never a drill without its mark, nor a cancellation as if it were the warning."""
        message = self.row.message
        marks = [f"status.{message.status}"] * (message.status != "actual")
        marks += [f"type.{message.type}"] * (message.type != "report")
        said = phrase("update.said", text=message.title)
        for mark in marks:
            said = phrase("gateway.marked", mark=phrase(mark), title=said)
        return said


class Overview:
    def __init__(self, towns: Towns) -> None:
        towns.gateway.require_role("gateway.gateways_only", "gateway")
        self._schedule = Schedule(towns)
        self.is_flowing = False
        self.towns: list[Town] = []  # in the order of their codes
        self.sendings: list[Sending] = []  # the gravest first, and of those the newest
        self.troubles: list[Refusal] = []
        self.refresh()

    def refresh(self) -> None:
        planned = self._schedule
        self.is_flowing = schedule.is_flowing(planned.towns.gateway)
        planned.refresh(is_flowing=self.is_flowing)
        seen = [(_town(it), it.plan) for it in planned if it.plan]
        self.towns = sorted((town for town, _ in seen), key=lambda it: it.area)
        self.sendings = sorted(
            (
                Sending(town, row, _is_stopped(plan, row))
                for town, plan in seen
                for row in plan.rows
            ),
            key=lambda it: (it.row.lane, -clock.to_unix_ms(it.row.message.issued), it.town.area),
        )
        self.troubles = planned.troubles

    def home_of(self, town: Town) -> Node | None:
        return self._schedule.towns.get(town.id)


def _is_stopped(plan: Plan, row: Row) -> bool:
    return row.airing.state == "stopped" or row.message.distribution_id in plan.terms.stopped


def _town(slot: Slot) -> Town:
    town, plan = slot.town, slot.plan
    assert plan
    prefecture = town.roster.prefecture
    return Town(
        id=town.hq_id,
        name=name_of(town),
        area=plan.terms.area,
        state=plan.state,
        messages=sum(it.airing.state in airings.GOING for it in plan.rows),
        size=plan.size,
        kilobytes=plan.terms.kilobytes,
        prefecture=prefecture.name if prefecture else None,
        hq_answering=rundowns.heard(town) is not None,
        hq_last_heard=timekeeping.hq_last_heard(town),
    )
