"""What HQ knows of each of its gateways, and of each message there."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from kit.alerts.message import Message
from kit.node import clock
from kit.node.air import heartbeats
from kit.node.backbone import connection
from kit.node.gateway import airings, echoes
from kit.node.gateway.airings import Airing
from kit.node.home import Node
from kit.node.messaging import in_force, message_store
from kit.trust.roster import Member
from kit.words import Phrase, Refusal, phrase, typed


@dataclass(frozen=True)
class Gateway:
    id: str
    name: str
    districts: tuple[str, ...]
    state: str  # by its last word, or `unheard`
    answering: bool
    last_heard: datetime | None
    kilobytes: int | None

    @property
    def line(self) -> Phrase:
        said = phrase("gateway.is_now", gateway=self.name, state=airings.named(self.state))
        if self.answering or self.last_heard is None:
            return said
        return phrase("gateway.silent_since", said=said, at=clock.minute(self.last_heard))


@dataclass(frozen=True)
class Fate:
    message: Message
    gateway: Member
    airing: Airing

    @property
    def is_refused(self) -> bool:
        return self.airing.state in (*airings.REFUSALS, "not_taken")

    @property
    def line(self) -> Phrase:
        state = airings.describe(self.airing)
        return phrase("gateway.is_now", gateway=self.gateway.name, state=state)


def gateways(hq: Node) -> list[Member]:
    return [it for it in hq.roster.in_service() if it.role == "gateway"]


def standbys(hq: Node, names: Sequence[str]) -> list[Member]:
    """Those in service, in the order of their names."""
    every, found = [it for it in hq.roster.members.values() if it.role == "gateway"], []
    for name in names:
        if not (named := [it for it in every if typed.fold(name) in (typed.fold(it.name), it.id)]):
            raise Refusal("gateway.unknown_standby", name=name)
        found += [it for it in named if it.id not in hq.roster.revoked]
    return found


def list_gateways(hq: Node) -> list[Gateway]:
    now, heard, found = hq.read_clock(), echoes.heard(hq), []
    for it in gateways(hq) if hq.is_hq else ():
        echo, report = heard.get(it.id), airings.latest(hq, it.id)
        is_answering = echo and clock.elapsed_ms(echo.at, now) < 2 * heartbeats.INTERVAL_MS
        # A report's count is its time, unless the gateway's clock is ahead.
        is_dated = report and report.count <= now.unix_ms + clock.AGREEMENT_MS
        told_ms = min(report.count, now.unix_ms) if report and is_dated else 0
        last_ms = max(echo.at.unix_ms if echo else 0, told_ms)
        state, limit = (report.state, report.kilobytes) if report else ("unheard", None)
        last = clock.if_possible(last_ms)
        found.append(Gateway(it.id, it.name, it.districts, state, bool(is_answering), last, limit))
    return found


def fates(hq: Node, messages: Sequence[Message]) -> list[Fate]:
    reports = [(it, airings.latest(hq, it.id)) for it in (gateways(hq) if hq.is_hq else ())]
    untaken = {it.id: echoes.untaken(hq, it.id) for it, _ in reports}
    found = []
    for message in messages if reports else ():
        # Of a town's copy and its prefecture's, the town's is sent, whichever came first.
        names = message_store.ids_of_copies(hq, message)
        for gateway, report in reports:
            told = [report.messages[it] for it in names if report and it in report.messages]
            untold = Airing("not_there" if untaken[gateway.id].isdisjoint(names) else "not_taken")
            airing = min(told, key=lambda it: it.state == "ended", default=untold)
            found.append(Fate(message, gateway, airing))
    return found


def current_fates(hq: Node) -> list[Fate]:
    """Of what is in force or scheduled, and of the lifts and cancellations that are still news."""
    every = in_force.list_alerts(hq, everything=True)
    current = (it for it in every if it.is_live or it.on_screen)
    return fates(hq, [it.message for it in current])


def troubles(hq: Node) -> list[Phrase]:
    """A gateway that only a ferry reaches never answers, which is no news."""
    linked, backbone = echoes.heard(hq), connection.state(hq)
    said = [backbone.line] if backbone and not backbone.connected else []
    for it in list_gateways(hq):
        if it.state in airings.FAILURES or (not it.answering and (backbone or it.id in linked)):
            said.append(it.line)
    return said + refusals(hq)


def refusals(hq: Node) -> list[Phrase]:
    """Current messages and updates that a gateway keeps off the air."""
    if not (hq.is_hq and (every := gateways(hq))):
        return []
    refused = (it for it in current_fates(hq) if it.is_refused)
    said = [phrase("gateway.of_town", town=it.message.title, said=it.line) for it in refused]
    reports = ((it, airings.latest(hq, it.id)) for it in every)
    return said + [
        airings.of_updates(it, told) for it, told in reports if told and told.updates_left_out
    ]
