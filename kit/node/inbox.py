"""Every bundle comes in here, whatever carried it. What fails is neither kept nor passed on."""

import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from dtn import forwarding
from dtn.bundle import Bundle, BundleError, Primary
from dtn.store import Label
from kit.node import (
    attachments,
    database,
    messages,
    outbox,
    receipts,
    reports,
    sealed_rolls,
    timekeeping,
)
from kit.node.home import Node
from kit.node.outbox import Service
from kit.node.room import Room
from kit.trust import certificates, keys, roster, seals, signed_bundles
from kit.words import Refusal

# True if it was new, and False if it was here already.
Outcome = bool | Refusal

NO_ROOM = ("ferry.store_full", "file.disk_full")
_POSITIONS = {service: position for position, service in enumerate(Service)}
_SERVICES = {service.value: service for service in Service}


def intake_order(node: Node, primary: Primary) -> tuple[int, int]:
    """The roster first, since it names the other senders. Then messages, the newest first, so
    that a warning is never on screen for the moment before its own lift."""
    service = _service(node, primary)
    position = _POSITIONS[service] if service else len(Service)
    return position, -primary.created if service is Service.MESSAGES else primary.created


def take_all(node: Node, bundles: Sequence[Bundle]) -> list[Outcome]:
    """Take these and answer for them, with one sync of the disk."""
    order = sorted(range(len(bundles)), key=lambda at: intake_order(node, bundles[at].primary))
    room = Room(node)
    try:
        with node.transaction():
            outcomes = {at: _outcome(node, bundles[at], room) for at in order}
            answer(node)
    except sqlite3.OperationalError as error:
        if not database.is_disk_trouble(error):
            raise
        # There may still be room for the warning among them.
        outcomes = {at: _outcome_alone(node, bundles[at]) for at in order}
        answer_if_able(node)
    return [outcomes[at] for at in range(len(bundles))]


def take(node: Node, arrived: Bundle, room: Room | None = None) -> bool:
    """Verify a bundle, keep it and act on it, in one transaction. False if it was here already."""
    try:
        bundle = forwarding.receive(arrived)
    except BundleError as error:
        raise explain(error) from error
    if not is_ours(node, bundle):
        raise Refusal("ferry.other_town")
    sender_id, service = outbox.sender_of(bundle.primary.source), _service(node, bundle.primary)
    with node.transaction():
        if bundle.key in node.store:
            return False
        body = signed_bundles.verify(bundle, _key_of(node, sender_id))
        # A service that a later release added is carried for the nodes that know it.
        label = Label(bundle.key, outbox.PRIORITY[service] if service else outbox.UNKNOWN_PRIORITY)
        if room:
            room.make(len(body), label.priority, is_needed=_is_needed(node, service, body))
        timekeeping.hear_bundle(node, sender_id, bundle.primary)
        match service:
            case Service.MESSAGES:
                # Any node may pass a message on: the signature inside is HQ's.
                messages.take_carried(node, body, bundle)
            case Service.ATTACHMENTS:
                attachments.take(node, sender_id, bundle, body)
            case Service.ROSTER:
                if sender_id != node.hq_id:
                    raise Refusal("trust.not_hq", node=sender_id)
                roster.decode(body)
                node.db.execute("INSERT INTO roster VALUES (?, ?)", [bundle.key, body])
                outbox.keep(node, bundle, label)
            case Service.ROLL:
                sealed_rolls.take(node, node.roster.members[sender_id], bundle.key, body)
                outbox.keep(node, bundle, label)
                if receipts.signers(node, bundle.key):  # they came by a faster road
                    receipts.clear_delivered(node, [bundle.key])
            case Service.REPORTS:
                reports.take(node, node.roster.members[sender_id], bundle, body)
            case Service.RECEIPTS:
                receipts.take(node, node.roster.members[sender_id], bundle, body)
            case None:
                outbox.keep(node, bundle, label)
    return True


def answer(node: Node) -> None:
    """Post what this node owes: rolls that a reader lacks, receipts, and word that it is alive."""
    with node.transaction():
        sealed_rolls.offer_again(node)
        receipts.send(node)
        reports.send(node)


def answer_if_able(node: Node) -> None:
    """A node whose disk is full can still hand over its roll."""
    with suppress(sqlite3.OperationalError):
        answer(node)


def is_ours(node: Node, bundle: Bundle) -> bool:
    return bundle.primary.destination.startswith(outbox.town_endpoint(node, ""))


def is_for_lack_of_room(refusal: Refusal) -> bool:
    return refusal.phrase.key in NO_ROOM


def explain(error: BundleError) -> Refusal:
    return Refusal(f"bundle.{error.fault}")


def _outcome(node: Node, bundle: Bundle, room: Room) -> Outcome:
    try:
        return take(node, bundle, room)
    except Refusal as refusal:
        return refusal


def _outcome_alone(node: Node, bundle: Bundle) -> Outcome:
    try:
        return _outcome(node, bundle, Room(node))
    except sqlite3.OperationalError as error:
        if not database.is_disk_trouble(error):
            raise
        return Refusal("file.disk_full")


def _is_needed(node: Node, service: Service | None, body: bytes) -> bool:
    """Text, and rolls that are read here. A full store declines the rest."""
    if service is Service.ROLL:
        return node.is_hq or seals.is_for(body, node.id)
    return service not in (Service.ATTACHMENTS, None)


def _service(node: Node, primary: Primary) -> Service | None:
    town, _, name = primary.destination.rpartition("~")
    return _SERVICES.get(name) if f"{town}~" == outbox.town_endpoint(node, "") else None


def _key_of(node: Node, sender_id: str) -> keys.VerifyingKey:
    if sender_id == node.hq_id:
        return certificates.key_of(node.credentials.hq)
    if member := node.roster.members.get(sender_id):
        return _parsed(member.verifying_key)
    raise Refusal("ferry.unknown_sender", node=sender_id)


# Parsing a key costs as much as verifying with it.
_parsed = lru_cache(maxsize=1024)(keys.from_point)
