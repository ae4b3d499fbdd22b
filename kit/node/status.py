"""A node at a glance."""

from dataclasses import dataclass
from datetime import datetime

from kit.node import clock, ledger, messages, receipts, sealed_rolls
from kit.node.home import Node
from kit.trust.roster import Role


@dataclass(frozen=True)
class Status:
    id: str
    role: Role
    name: str
    town: str
    area: str
    tsunami_regions: tuple[str, ...]
    quake_regions: tuple[str, ...]
    epoch: int
    incident: str
    revoked: bool
    present: int
    waiting: int
    held: int
    in_force: int
    clock_trusted: bool
    hq_last_heard: datetime | None


def read_status(node: Node) -> Status:
    roster = node.roster
    return Status(
        id=node.id,
        role=node.member.role,
        name=node.member.name,
        town=roster.town.name,
        area=roster.town.area,
        tsunami_regions=roster.town.tsunami_regions,
        quake_regions=roster.town.quake_regions,
        epoch=roster.epoch,
        incident=roster.incident.id,
        revoked=node.id in roster.revoked,
        present=ledger.count_present(node),
        waiting=receipts.count_waiting(node),
        held=len(sealed_rolls.list_held(node)) if node.is_hq else 0,
        in_force=len(messages.list_alerts(node)),
        clock_trusted=node.now().trusted,
        hq_last_heard=hq_last_heard(node),
    )


def hq_last_heard(node: Node) -> datetime | None:
    """When HQ signed the newest thing that is here, which may be long before it came."""
    signed_ms = node.recall("hq_heard", int)
    return None if node.is_hq or signed_ms is None else clock.to_datetime(signed_ms)
