"""The one inbox for messages, whichever way they come."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from dtn.bundle import Bundle
from dtn.store import Label
from kit.alerts import areas, copies, documents, xmlfile
from kit.alerts.lalert import envelope
from kit.alerts.message import Message
from kit.node import log, timekeeping
from kit.node.air import signals
from kit.node.drilling import drill_bounds
from kit.node.exchange import outbox
from kit.node.exchange.room import Room
from kit.node.gateway import terms
from kit.node.home import Node
from kit.node.messaging import handing_on, message_store, unkept
from kit.words import Refusal, phrase

Via = Literal["written", "import", "feed", "file", "ferry", "broadcast", "backbone"]
Outcome = Literal["new", "repeat", "superseded"]


@dataclass(frozen=True)
class Taken:
    message: Message
    outcome: Outcome


def take(node: Node, signed: bytes, via: Via, who: str, carrier: Bundle | None = None) -> Taken:
    """Verify a signed message, keep it once, and see that it travels on.

    `who` is for the log: the operator, the feed, the file or the node that it came from.
    `carrier` is a bundle of it that HQ is proved to have signed, to be handed on in place of ours.
    """
    verified = _verify(node, signed)
    message = message_store.summarise(node, verified)
    with node.transaction():
        if via == "broadcast" and not message_store.has(node, message.distribution_id):
            Room(node).make(len(signed), handing_on.UNRANKED, is_needed=True)
        if carrier and carrier.key not in node.store:
            timekeeping.hear_bundle(node, node.hq_id, carrier.primary)
            outbox.keep(node, carrier, Label(message.distribution_id, handing_on.UNRANKED))
        return _keep(node, message, signed, verified, via, who)


def take_carried(node: Node, signed: bytes, carrier: Bundle, via: Via) -> None:
    verified = _verify(node, signed)
    distribution_id = message_store.id_of(node, xmlfile.parse(verified))
    outbox.keep(node, carrier, Label(distribution_id, handing_on.UNRANKED))
    try:
        message = message_store.summarise(node, verified)
    except Refusal as refusal:
        # A newer HQ's message must still cross a ferry that nobody has updated.
        if not message_store.has(node, distribution_id):
            message_store.add(node, distribution_id, signed, verified, None)
        log.write(node, phrase("log.unreadable", id=distribution_id, cause=refusal.phrase))
        return
    sender = node.roster.members[outbox.sender_of(carrier.primary.source)]
    _keep(node, message, signed, verified, via, sender.name)


def take_prefectures(node: Node, signed: bytes, carrier: Bundle, via: Via) -> None:
    """As another node of the town hands it on. One that has not heard of a drop is not at fault."""
    try:
        take_carried(node, signed, carrier, via)
    except Refusal as refusal:
        was_named = message_store.prefecture_of(node, xmlfile.parse(signed))
        if not was_named or refusal.phrase.key == "trust.altered" or carrier.key in node.store:
            raise
        outbox.keep(node, carrier, Label(carrier.key, outbox.UNKNOWN_PRIORITY))
        node.store.clear(carrier.key)


def hold(node: Node, signed: bytes) -> None:
    """For when the disk has refused one: if it is sound, people are told it all the same."""
    with suppress(Refusal):
        unkept.hold(node, message_store.summarise(node, _verify(node, signed)))


def receive_alert(node: Node, path: Path) -> Taken:
    """At a gateway, into the town that signed it."""
    from kit.node.gateway import inboxes, towns  # they are built on this module

    with towns.Towns(node) as served:
        return inboxes.receive(served, path)[1]


def _verify(node: Node, signed: bytes) -> bytes:
    from kit.trust import xml_signatures  # slow to import, and most commands never verify

    verified = xml_signatures.verify(xmlfile.parse(signed), node.authorities)
    is_hqs, scope = verified.authority.certificate == node.credentials.hq, verified.authority.area
    if is_hqs and node.member.role == "gateway":
        scope = terms.read(node).area  # which the town cannot widen
    for area in envelope.target_areas(xmlfile.parse(verified.xml)):
        if not areas.covers(scope, area):
            raise Refusal("trust.out_of_scope", area=area)
    if (named := node.roster.prefecture) and not is_hqs:
        message = message_store.summarise(node, verified.xml)
        if message.prefecture != named.id or not copies.is_for_a_prefecture_to_send(message):
            raise Refusal("prefecture.not_shareable", name=named.name)
    return verified.xml


def _keep(
    node: Node, message: Message, signed: bytes, verified: bytes, via: Via, who: str
) -> Taken:
    is_new = not message_store.has(node, message.distribution_id)
    if is_new:
        signals.settle(node)  # this may lift a warning that has begun since the last message
        message_store.add(node, message.distribution_id, signed, verified, message)
        signals.settle(node)
        if not message.prefecture:
            timekeeping.hear_message(node, message.issued)
    node.db.execute("INSERT OR IGNORE INTO arrivals VALUES (?, ?)", [message.distribution_id, via])
    own = None
    for document in documents.gather(message_store.related(node, message)):
        if any(it.distribution_id == message.distribution_id for it in document.messages):
            own = document
            handing_on.weigh(node, document)
        elif (message.revokes and document.revoked) or message in document.twins:
            handing_on.weigh(node, document)
    if not is_new or own is None:
        return Taken(message, "repeat")
    first = own.copies_of(message)[0]
    if first.distribution_id != message.distribution_id:
        node.db.execute(
            "INSERT OR IGNORE INTO arrivals VALUES (?, ?)", [first.distribution_id, via]
        )
        if via not in ("import", "feed"):  # for then it is news that the town's own has gone out
            return Taken(message, "repeat")
    drill_bounds.heed(node)
    town = message_store.town_locality(node)
    is_ours = own.concerns(town)
    key = "log.message" if is_ours else "log.elsewhere"
    if is_ours or not message.prefecture:
        log.message(node, key, message, who=who, via=phrase(f"via.{via}"))
    if not is_ours:
        # A national feed brings thousands a day. Only the newest could ever matter here.
        for older in own.revisions[: own.revisions.index(own.deciding(town))]:
            if not older.aliases and not node.store.entries_about(older.distribution_id):
                message_store.forget(node, older.distribution_id)
    is_newest = own.newest.distribution_id == first.distribution_id
    return Taken(message, "new" if is_newest else "superseded")
