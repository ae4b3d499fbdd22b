"""What became of each message that asked for a report.

They ride in the node's report, which replaces its last, so nothing piles up on the way to HQ.
"""

from dataclasses import dataclass, replace
from datetime import datetime

import msgspec

from kit.alerts import xmlfile
from kit.alerts.message import Message
from kit.node import clock
from kit.node.equipment import tasks
from kit.node.home import Node
from kit.node.messaging import in_force, message_store
from kit.node.reporting.lineage import MAX_DELIVERIES, Delivery
from kit.node.sound import history
from kit.trust.roster import Member

# HQ sends no receipt for a report, so each delivery is told again for this long.
_TOLD_FOR_MS = 30 * 24 * 60 * 60_000
_LONGEST_WORD = 32
_RETURN_ID = "acpn:returnID"
_CARRIER = frozenset({"adhockNetworkGateway"})
_TERMINAL = _CARRIER | {
    "radio", "personalTerminal", "publicSignage", "IoTConcent", "loudSpealer", "motorSiren",
}  # fmt: skip
# The device classes that each role answers for.
_CLASSES = {"shelter": _TERMINAL, "receiver": _TERMINAL, "ferry": _CARRIER, "gateway": _CARRIER}


@dataclass(frozen=True)
class Fate:
    sounded: datetime | None = None  # for the first time
    outcome: str = ""  # of its operations, in a word


@dataclass(frozen=True)
class Answer:
    """One node that a message asked. With no `delivery`, it has not reported."""

    member: Member
    delivery: Delivery | None


def what_became_of(node: Node, distribution_id: str) -> Fate:
    """Beyond its arrival. This is asked at every contact, and a change is reported."""
    outcome = tasks.outcome(node, distribution_id) or ""
    return Fate(history.first_played(node, distribution_id), outcome)


def is_asked(node: Node, member: Member, message: Message) -> bool:
    classes = _CLASSES.get(member.role, frozenset())
    asking = tuple(it for it in message.recipients if it.report and it.device_class in classes)
    return bool(asking) and in_force.locality_of(node, member).is_addressed(
        replace(message, recipients=asking)
    )


def to_tell(node: Node) -> tuple[Delivery, ...]:
    """This node's own, the newest first."""
    _note_arrivals(node)
    rows = node.db.execute(
        "SELECT body FROM delivery_reports WHERE node = ? AND noted_ms >= ?"
        " ORDER BY rowid DESC LIMIT ?",
        [node.id, clock.to_unix_ms(node.now().proven) - _TOLD_FOR_MS, MAX_DELIVERIES],
    )
    return tuple(_with_fate(node, _decode(body)) for (body,) in rows.fetchall())


def take(node: Node, sender_id: str, told: tuple[Delivery, ...], *, is_outdated: bool) -> None:
    """At HQ. The first arrival stands, and a restored card that knows less takes nothing away."""
    for new in told:
        old = _stored(node, new.id, sender_id)
        merged = new
        if old:
            outcomes = (old.outcome, new.outcome) if is_outdated else (new.outcome, old.outcome)
            sounded_ms = old.sounded_ms or new.sounded_ms
            outcome = next(filter(None, outcomes), "")
            merged = msgspec.structs.replace(old, sounded_ms=sounded_ms, outcome=outcome)
        if merged != old:
            _store(node, sender_id, merged, node.now().wall)


def list_answers(node: Node, message: Message) -> list[Answer]:
    """Those who have not reported come first."""
    node.require_role("home.hq_only", "hq")
    if message.prefecture:
        message = in_force.document_of(node, message).towns_copy(message)
    answers = [
        Answer(it, delivery)
        for it in node.roster.in_use()
        if (delivery := _stored(node, message.distribution_id, it.id))
        or is_asked(node, it, message)
    ]
    return sorted(answers, key=lambda it: it.delivery is not None)


def _note_arrivals(node: Node) -> None:
    query = "SELECT rowid, distribution_id, via FROM arrivals WHERE rowid > ? ORDER BY rowid"
    rows = node.db.execute(query, [node.recall("arrivals_noted", int) or 0]).fetchall()
    for _, distribution_id, via in rows:
        for message in message_store.load(node, [distribution_id]):
            if is_asked(node, node.member, message) and not _stored(node, distribution_id, node.id):
                received_ms, is_trusted = received_ms_of(node, message), node.now().trusted
                quoted = _return_id(node, message)
                delivery = Delivery(distribution_id, received_ms, is_trusted, via, quoted)
                # Erring late, so that none is given up early by a clock that is then put right.
                _store(node, node.id, delivery, max(node.now().latest, message.issued))
    if rows:
        node.remember("arrivals_noted", rows[-1][0])


def received_ms_of(node: Node, message: Message) -> int:
    """From the log, since a file may be read long before the next contact."""
    [(logged_ms,)] = node.db.execute(
        "SELECT max(unix_ms) FROM log WHERE json_extract(phrase, '$.key') = 'log.message'"
        " AND json_extract(phrase, '$.values.document') = ?"
        " AND json_extract(phrase, '$.values.revision') = ?",
        [message.document_id, message.revision],
    )
    return int(logged_ms or node.read_clock().unix_ms)


def _return_id(node: Node, message: Message) -> str:
    query = "SELECT verified FROM messages WHERE distribution_id = ?"
    [(verified,)] = node.db.execute(query, [message.distribution_id])
    roles = xmlfile.find_all(xmlfile.parse(verified), "senderRole")
    named = (it for it in roles if xmlfile.text(it, "valueListUrn") == _RETURN_ID)
    return next((xmlfile.text(it, "value")[:_LONGEST_WORD] for it in named), "")


def _with_fate(node: Node, delivery: Delivery) -> Delivery:
    fate = what_became_of(node, delivery.id)
    sounded_ms = clock.to_unix_ms(fate.sounded) if fate.sounded else None
    outcome = fate.outcome[:_LONGEST_WORD]
    return msgspec.structs.replace(delivery, sounded_ms=sounded_ms, outcome=outcome)


def _stored(node: Node, distribution_id: str, member_id: str) -> Delivery | None:
    query = "SELECT body FROM delivery_reports WHERE distribution_id = ? AND node = ?"
    rows = node.db.execute(query, [distribution_id, member_id]).fetchall()
    return _decode(rows[0][0]) if rows else None


def _store(node: Node, member_id: str, delivery: Delivery, noted: datetime) -> None:
    row = [delivery.id, member_id, clock.to_unix_ms(noted), msgspec.json.encode(delivery)]
    node.db.execute("REPLACE INTO delivery_reports VALUES (?, ?, ?, ?)", row)


def _decode(body: bytes) -> Delivery:
    return msgspec.json.decode(body, type=Delivery)
