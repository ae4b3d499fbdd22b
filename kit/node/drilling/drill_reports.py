"""What arrived where in a drill, when and by which path, and what did not."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from kit.alerts import documents
from kit.alerts.message import Message
from kit.node import clock
from kit.node.drilling import drill_bounds, drill_rolls
from kit.node.home import Node
from kit.node.messaging import in_force, message_store
from kit.node.reporting import delivery_reports, reports
from kit.trust.roster import Member
from kit.words import Refusal

VERSION = 1


@dataclass(frozen=True)
class Seen:
    """That a message is at a node. A receipt alone tells neither when nor how it came."""

    at: datetime | None = None
    via: str | None = None


@dataclass(frozen=True)
class Arrival:
    node: str
    name: str
    state: Literal["arrived", "overtaken", "missing"]  # overtaken: a later revision came instead
    at: datetime | None
    seconds: int | None  # since it was sent
    via: str | None


@dataclass(frozen=True)
class Sent:
    document_id: str
    revision: int
    title: str
    sent: datetime
    arrivals: tuple[Arrival, ...]


@dataclass(frozen=True)
class Station:
    node: str
    name: str
    role: str
    cut_off: bool  # nothing is known to have reached it, or to have come from it
    last_heard: datetime | None  # by HQ, in the drill
    checked_in: int | None  # by its own roll, where that can be read
    at_hq: int | None  # of its place's people. None where no roll is kept


@dataclass(frozen=True)
class Report:
    version: int
    began: datetime
    ended: datetime | None
    messages: tuple[Sent, ...]
    nodes: tuple[Station, ...]


def at_hq(hq: Node) -> Report:
    """Of the town's last drill, from the receipts and delivery reports that have come back."""
    hq.require_role("home.hq_only", "hq")
    if (drill := drill_bounds.latest(hq)) is None:
        raise Refusal("drill.none_yet")
    began = clock.to_datetime(drill.began_ms)
    ended = clock.if_possible(drill.ended_ms)
    sent = [
        it
        for it in message_store.load(hq)
        if it.status == "exercise" and not it.revokes
        if _to_the_second(began) <= it.issued <= (ended or it.issued)
    ]
    told = {
        (it.distribution_id, answer.member.id): Seen(clock.if_possible(said.received_ms), said.via)
        for it in sent
        for answer in delivery_reports.list_answers(hq, it)
        if (said := answer.delivery)
    }

    def seen(message: Message, member: Member) -> Seen | None:
        # Of any epoch: what a shelter told the lost HQ still happened.
        query = "SELECT 1 FROM receipts WHERE subject = ? AND node = ?"
        key = message.distribution_id, member.id
        return told.get(key) or (Seen() if hq.db.execute(query, key).fetchall() else None)

    return _report(hq, drill.id, began, ended, sent, seen, lambda member: None)


def from_nodes(hq: Node, nodes: Iterable[Node], began: datetime) -> Report:
    """Where every home can be opened, each speaks for itself, even one that HQ never hears."""
    by_id = {it.id: it for it in nodes}

    def seen(message: Message, member: Member) -> Seen | None:
        node = by_id[member.id]
        query = "SELECT via FROM arrivals WHERE distribution_id = ? ORDER BY rowid"
        for (via,) in node.db.execute(query, [message.distribution_id]).fetchall():
            return Seen(clock.to_datetime(delivery_reports.received_ms_of(node, message)), via)
        return None

    def checked_in(member: Member) -> int | None:
        return _stayed(by_id[member.id], hq.roster.incident.id, member)

    sent = message_store.load(hq)
    return _report(hq, hq.roster.incident.id, began, hq.now().wall, sent, seen, checked_in)


def _report(
    hq: Node,
    incident: str,
    began: datetime,
    ended: datetime | None,
    messages: list[Message],
    seen: Callable[[Message, Member], Seen | None],
    checked_in: Callable[[Member], int | None],
) -> Report:
    members = [it for it in hq.roster.in_use() if it.role in ("shelter", "receiver")]
    order = {it: row for row, it in hq.db.execute("SELECT rowid, distribution_id FROM messages")}
    sent = tuple(
        Sent(
            it.document_id,
            it.revision,
            it.title,
            it.issued,
            tuple(_arrivals(hq, it, members, seen)),
        )
        for it in sorted(messages, key=lambda it: (it.issued, order[it.distribution_id]))
    )
    reached = {it.node for each in sent for it in each.arrivals if it.state != "missing"}
    heard = {node: at for node, at in reports.last_heard(hq).items() if at >= _to_the_second(began)}
    stations = tuple(
        Station(
            it.id,
            it.name,
            it.role,
            it.id not in reached and it.id not in heard and not known,
            heard.get(it.id),
            checked_in(it),
            known,
        )
        for it in members
        for known in [_stayed(hq, incident, it)]
    )
    return Report(VERSION, began, ended, sent, stations)


def _arrivals(
    hq: Node,
    message: Message,
    members: Sequence[Member],
    seen: Callable[[Message, Member], Seen | None],
) -> Iterator[Arrival]:
    rank = documents.precedence
    later = [it for it in in_force.document_of(hq, message).revisions if rank(it) > rank(message)]
    for member in members:
        if message.consumers and not in_force.locality_of(hq, member).is_addressed(message):
            continue
        if it := seen(message, member):
            seconds = max(0, int((it.at - message.issued).total_seconds())) if it.at else None
            yield Arrival(member.id, member.name, "arrived", it.at, seconds, it.via)
        elif any(seen(each, member) for each in later):
            yield Arrival(member.id, member.name, "overtaken", None, None, None)
        else:
            yield Arrival(member.id, member.name, "missing", None, None, None)


def _stayed(node: Node, incident: str, member: Member) -> int | None:
    if member.place is None:
        return None
    totals = drill_rolls.totals(node, incident).get(member.place)
    return totals.stayed if totals else 0


def _to_the_second(moment: datetime) -> datetime:
    """As a message has its time."""
    return moment.replace(microsecond=0)
