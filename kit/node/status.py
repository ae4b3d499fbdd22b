"""A node at a glance."""

from dataclasses import dataclass
from datetime import datetime

from kit.node import timekeeping
from kit.node.air import health, signals
from kit.node.answering import answers
from kit.node.authoring import feed_health
from kit.node.backbone import connection
from kit.node.drilling import drill_rolls
from kit.node.exchange import activity, deliveries
from kit.node.gateway import inboxes
from kit.node.gateway.towns import Towns, is_gateway, name_of
from kit.node.home import Node
from kit.node.messaging import in_force
from kit.node.places import tallies
from kit.node.reporting import parts, reports
from kit.node.rolls import incidents, sealed_rolls
from kit.node.routing import progress
from kit.trust.roster import Role


@dataclass(frozen=True)
class Device:
    name: str
    kind: str
    state: str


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
    drill: bool
    undecided: int
    revoked: bool
    present: int
    unnamed: int
    waiting: int
    held: int
    late: int
    in_force: int
    clock_trusted: bool
    hq_last_heard: datetime | None
    feeds: tuple[feed_health.Health, ...]
    hq_has_roll: bool | None
    shelters: tuple[deliveries.Shelter, ...]
    cloned: tuple[str, ...]
    running: bool
    contacts: tuple[activity.Visit, ...]
    reception: bool | None
    air: tuple[health.Health, ...]
    ews: datetime | None
    devices: tuple[Device, ...]
    calls_for_help: int
    backbone: bool | None  # whether it is connected, if it has joined one
    gateways: tuple[progress.Gateway, ...]
    towns: tuple[str, ...]  # at a gateway


def read_status(node: Node) -> Status:
    roster, visits = node.roster, activity.read(node.home)
    alerts, backbone = in_force.list_alerts(node), connection.state(node)
    with Towns(node) as served:
        towns = tuple(map(name_of, served)) if is_gateway(node) else ()
        count = len(inboxes.list_alerts(served)) if towns else len(alerts)
    follows_shelters = node.member.role in ("hq", "ferry")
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
        drill=roster.incident.drill,
        undecided=len(drill_rolls.list_undecided(node)),
        revoked=node.id in roster.revoked,
        present=tallies.count_present(node),
        unnamed=tallies.count_unnamed(node),
        waiting=deliveries.count_waiting(node),
        held=len(sealed_rolls.list_held(node)) if node.is_hq else 0,
        late=len(incidents.list_late(node)),
        in_force=count,
        clock_trusted=node.now().trusted,
        hq_last_heard=timekeeping.hq_last_heard(node),
        feeds=tuple(feed_health.read(node)),
        hq_has_roll=deliveries.hq_has_roll(node),
        shelters=tuple(deliveries.list_shelters(node)) if follows_shelters else (),
        cloned=tuple(sorted(reports.cloned(node) - roster.revoked)),
        running=visits is not None,
        contacts=tuple(visits or ()),
        reception=health.reception(node),
        air=tuple(health.read(node)),
        ews=signals.unexplained(node, alerts),
        devices=tuple(Device(it.name, it.kind, it.state) for it in parts.list_parts(node)),
        calls_for_help=answers.count_open_calls(node),
        backbone=backbone.connected if backbone else None,
        gateways=tuple(progress.list_gateways(node)),
        towns=towns,
    )
