"""How each node is, as far as HQ has heard; and how this one is."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from kit import words
from kit.node import clock
from kit.node.exchange import deliveries
from kit.node.home import Node
from kit.node.reporting import checkup, lora_office, reports
from kit.node.routing import progress
from kit.outputs.vitals import USUAL_HOURS, Trouble, Vitals
from kit.trust.roster import Member
from kit.words import Phrase, phrase

Via = Literal["ferry", "lora"]

# One report may be lost, or still on the road.
_MISSED = 2


@dataclass(frozen=True)
class NodeHealth:
    member: Member
    via: Via | None  # None if it has never reported
    reported: datetime | None  # None too if its clock could not say when
    age: timedelta | None
    vitals: Vitals | None  # None too from a release that sent none

    @property
    def is_silent(self) -> bool:
        hours = self.vitals.hours if self.vitals else USUAL_HOURS
        return self.age is None or self.age > timedelta(hours=hours * _MISSED)

    @property
    def troubles(self) -> tuple[Trouble, ...]:
        return self.vitals.troubles if self.vitals else ()


def list_health(node: Node) -> list[NodeHealth]:
    """Every node in service but HQ: those in trouble, then the silent, then the rest."""
    node.require_role("home.hq_only", "hq")
    now_ms, carried = node.read_clock().unix_ms, reports.latest(node)
    radioed = lora_office.latest(node)

    def dated(at_ms: int) -> int:
        # After HQ's clock is put back, a time still to come would look fresh until it came.
        return at_ms if at_ms <= now_ms + clock.AGREEMENT_MS else 0

    def health_of(member: Member) -> NodeHealth:
        heard: list[tuple[int, Via, Vitals | None]] = []
        if news := radioed.get(member.id):
            heard.append((dated(news.at_ms), "lora", news.status.vitals))
        if member.id in carried:
            signed_ms, report = carried[member.id]
            heard.append((dated(signed_ms), "ferry", report.health))
        if not heard:
            return NodeHealth(member, None, None, None, None)
        at_ms, via, vitals = max(heard, key=lambda it: it[0])
        reported = clock.if_possible(at_ms)
        age = timedelta(milliseconds=max(0, now_ms - at_ms)) if reported else None
        return NodeHealth(member, via, reported, age, vitals)

    others = (health_of(it) for it in node.roster.in_use() if it.id != node.id)
    return sorted(others, key=lambda it: (not it.troubles, not it.is_silent))


def troubles(node: Node, *, with_silent: bool = True) -> list[Phrase]:
    """For HQ's status and desk, in two lines at the most. Elsewhere there are none."""
    if not node.is_hq:
        return []
    every = list_health(node)
    answering = {it.id for it in progress.list_gateways(node) if it.answering}
    ailing = [it.member.name for it in every if it.troubles]
    silent = [
        it.member.name
        for it in every
        if it.is_silent and with_silent and it.member.id not in answering
    ]
    parts = [
        phrase(f"health.some_{state}", count=len(names), names=deliveries.name_some(names))
        for state, names in (("ailing", ailing), ("silent", silent))
        if names
    ]
    summary = [phrase("health.see_list", what=joined(parts))] if parts else []
    return [*held_call_warnings(node), *summary]


def held_call_warnings(node: Node) -> list[Phrase]:
    names = [node.roster.members[it].name for it in lora_office.held_calls(node)]
    return [phrase("lora.calls_held", names=" / ".join(names))] if names else []


def own(node: Node) -> Vitals:
    """As it is now. `describe` puts what is wrong into words."""
    return checkup.measure(node)


def describe(vitals: Vitals) -> list[Phrase]:
    devices = [named("device", it) for it in vitals.faulty_devices]
    figures: dict[Trouble, object] = {
        "battery": vitals.battery_percent,
        "disk": vitals.disk_megabytes,
        "devices": joined(devices, "health.and") if devices else "",
    }
    return [phrase(f"health.{it}", what=figures.get(it, "")) for it in vitals.troubles]


def named(kind: str, name: str) -> Phrase:
    """Another node's word, in the reader's language if we know it."""
    key = f"operation.{name}" if kind == "outcome" else f"health.{kind}_{name}"
    return phrase(key) if words.exists(key) else phrase("health.as_given", name=name)


def joined(parts: list[Phrase], by: str = "health.also") -> Phrase:
    first, *rest = parts
    return phrase(by, first=first, rest=joined(rest, by)) if rest else first
