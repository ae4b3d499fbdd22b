"""The one inbox for messages, whichever way they come, and what is in force here."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from dtn import durable
from dtn.bundle import Bundle
from dtn.store import Label
from kit.alerts import areas, formats, lifecycle, xmlfile
from kit.alerts.lifecycle import Locality, Standing
from kit.alerts.message import Message
from kit.node import clock, files, log, outbox
from kit.node.home import Node
from kit.words import Refusal, phrase

Via = Literal["written", "import", "file", "ferry"]
Outcome = Literal["new", "repeat", "superseded"]

# Fewer characters of an ID than this are more likely a slip than a choice.
_SHORTEST_PREFIX = 4


@dataclass(frozen=True)
class Alert(Standing):
    via: tuple[str, ...] = ()


@dataclass(frozen=True)
class Taken:
    message: Message
    outcome: Outcome


def take(node: Node, signed: bytes, via: Via, carrier: Bundle | None = None) -> Taken:
    """Verify a signed message, keep it once, and see that it travels on."""
    message, verified = _verify(node, signed)
    with node.transaction():
        is_new = node.db.execute(
            "INSERT OR IGNORE INTO messages VALUES (?, ?, ?, ?)",
            [message.distribution_id, message.document_id, signed, verified],
        ).rowcount
        node.db.execute(
            "INSERT OR IGNORE INTO arrivals VALUES (?, ?)", [message.distribution_id, via]
        )
        if carrier:
            outbox.keep(node, carrier, _label(node, message))
        if is_new:
            node.hear_hq(clock.to_unix_ms(message.issued))
            said = phrase(
                "log.message", document=message.document_id, revision=message.revision,
                title=message.title, via=phrase(f"via.{via}"),
            )  # fmt: skip
            log.write(node, said)
        newest = _hand_on(node, message)
    if not is_new:
        return Taken(message, "repeat")
    return Taken(message, "new" if newest == message else "superseded")


def list_alerts(node: Node, *, everything: bool = False, at: datetime | None = None) -> list[Alert]:
    """What is in force here, gravest first; with `everything`, the other documents after."""
    # Read first: a message that another process adds meanwhile has its path by then too.
    messages = _stored(node, "SELECT distribution_id FROM messages")
    via: dict[str, list[str]] = defaultdict(list)
    for distribution_id, path in node.db.execute("SELECT * FROM arrivals ORDER BY rowid"):
        via[distribution_id].append(path)
    return [
        Alert(**vars(standing), via=tuple(via[standing.message.distribution_id]))
        for standing in lifecycle.judge(messages, locality(node), at or node.now().surely)
        if everything or standing.state == "in_force"
    ]


def find_alert(node: Node, document: str) -> Alert:
    """By a document's ID, or by a beginning that only one has."""
    alerts = list_alerts(node, everything=True)
    found = [alert for alert in alerts if alert.message.document_id == document]
    if not found and len(document) >= _SHORTEST_PREFIX:
        found = [alert for alert in alerts if alert.message.document_id.startswith(document)]
    if len(found) != 1:
        raise Refusal("alert.ambiguous" if found else "alert.unknown", document=document)
    return found[0]


def alert_of(node: Node, message: Message) -> Alert:
    """How this message's document stands now."""
    key = (message.document_id, message.status)
    alerts = list_alerts(node, everything=True)
    return next(each for each in alerts if (each.message.document_id, each.message.status) == key)


def inspect_alert(path: Path) -> Message:
    """What a file says. Nothing is verified or kept."""
    with files.naming(path):
        return formats.read(xmlfile.parse(files.read(path, xmlfile.MAX_BYTES)))


def receive_alert(node: Node, path: Path) -> Taken:
    with log.refusals(node), files.naming(path):
        return take(node, files.read(path, xmlfile.MAX_BYTES), "file")


def export_alert(node: Node, document: str, path: Path) -> None:
    signed = _signed(node, find_alert(node, document).message)
    with files.naming(path):
        node.refuse_own_file(path)
        durable.write(path, signed)


def locality(node: Node) -> Locality:
    town = node.roster.town
    return Locality(town.area, town.tsunami_regions)


def _verify(node: Node, signed: bytes) -> tuple[Message, bytes]:
    from kit.trust import xml_signatures  # slow to import, and most commands never verify

    verified = xml_signatures.verify(xmlfile.parse(signed), node.authorities)
    message = formats.read(xmlfile.parse(verified.xml))
    for area in message.areas:
        if not areas.covers(verified.authority.area, area):
            raise Refusal("trust.out_of_scope", area=area)
    return message, verified.xml


def _hand_on(node: Node, message: Message) -> Message:
    """Offer the document's highest revision, and no other. Returns that revision."""
    revisions = _stored(
        node, "SELECT distribution_id FROM messages WHERE document_id = ?", message.document_id
    )
    revisions = [revision for revision in revisions if revision.status == message.status]
    *older, newest = sorted(revisions, key=lifecycle.precedence)
    label = _label(node, newest)
    if lifecycle.concerns(revisions, locality(node)) and not node.store.has_subject(label.subject):
        outbox.keep(node, outbox.sign(node, outbox.Service.MESSAGES, _signed(node, newest)), label)
    for revision in older:
        node.store.retire(revision.distribution_id)
    return newest


def _label(node: Node, message: Message) -> Label:
    region = locality(node).gravest_region(message)
    rank = (region.grade if region else message.grade).rank
    return Label(
        message.distribution_id, rank + (0 if message.status == "actual" else outbox.DRILL_PRIORITY)
    )


def _stored(node: Node, query: str, *parameters: str) -> list[Message]:
    ids = [distribution_id for (distribution_id,) in node.db.execute(query, parameters)]
    for distribution_id in set(ids) - node.parsed_messages.keys():
        [(verified,)] = node.db.execute(
            "SELECT verified FROM messages WHERE distribution_id = ?", [distribution_id]
        )
        node.parsed_messages[distribution_id] = formats.read(xmlfile.parse(verified))
    return [node.parsed_messages[distribution_id] for distribution_id in ids]


def _signed(node: Node, message: Message) -> bytes:
    [(signed,)] = node.db.execute(
        "SELECT signed FROM messages WHERE distribution_id = ?", [message.distribution_id]
    )
    return bytes(signed)
