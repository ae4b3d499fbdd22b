"""Every bundle comes in here, whatever carried it. What fails is neither kept nor passed on."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache

from dtn import forwarding
from dtn.bundle import Bundle, BundleError, Primary
from dtn.store import PIECE_BYTES, Label
from kit.node import database, timekeeping
from kit.node.exchange import disowning, duties, outbox, receipts
from kit.node.exchange.outbox import Service
from kit.node.exchange.room import Room
from kit.node.gateway import airings
from kit.node.home import Node
from kit.node.membership import roster_entries, spares
from kit.node.messaging import attachments, messages
from kit.node.messaging.messages import Via
from kit.node.reporting import reports
from kit.node.rolls import directory, sealed_rolls
from kit.node.updates import catalogue
from kit.node.updates import outcomes as update_outcomes
from kit.trust import certificates, keys, seals, signed_bundles
from kit.trust.roster import Member
from kit.words import Refusal

# True if it was new, and False if it was here already.
Outcome = bool | Refusal

NO_ROOM = ("ferry.store_full", "file.disk_full")
_POSITIONS = {service: position for position, service in enumerate(Service)}
_SERVICES = {service.value: service for service in Service}


class _HalfTakenError(Exception):
    """A bundle was refused after it had changed something."""


def intake_order(node: Node, primary: Primary) -> tuple[int, int]:
    """The roster first, since it names the other senders. Then messages, the newest first, so
    that a warning is never on screen for the moment before its own lift."""
    service = _service(node, primary.destination)
    service = Service.MESSAGES if service is Service.PREFECTURE else service
    position = _POSITIONS[service] if service else len(Service)
    return position, -primary.created if service is Service.MESSAGES else primary.created


def take(node: Node, bundle: Bundle, *, sparing_room: bool = False, via: Via = "ferry") -> bool:
    """Verify a bundle, keep it and act on it, in one transaction. False if it was here already."""
    with node.transaction():
        return _Intake(node, room=Room(node) if sparing_room else None).take(bundle, via)


def take_all(node: Node, bundles: Sequence[Bundle], *, peer_id: str | None = None) -> list[Outcome]:
    """Take these and answer for them, with one sync of the disk.

    `peer_id` is the node that handed them over, if TLS has proved that.
    """
    order = sorted(range(len(bundles)), key=lambda at: intake_order(node, bundles[at].primary))
    try:
        with node.transaction():
            intake = _Intake(node, peer_id, Room(node))
            outcomes = {at: intake.outcome(bundles[at]) for at in order}
            duties.answer(node)
    except (_HalfTakenError, sqlite3.OperationalError) as error:
        _hold_messages(node, bundles)  # a refusal may have come before the disk could object
        if isinstance(error, sqlite3.Error) and not database.is_disk_trouble(error):
            raise
        alone = _one_at_a_time(node, [bundles[at] for at in order], peer_id)
        outcomes = dict(zip(order, alone, strict=True))
        duties.answer_if_able(node)
    else:
        duties.follow_up(node, at_once=False)
    return [outcomes[at] for at in range(len(bundles))]


def is_ours(node: Node, bundle: Bundle) -> bool:
    return bundle.primary.destination.startswith(outbox.town_endpoint(node, ""))


def is_for_lack_of_room(refusal: Refusal) -> bool:
    return refusal.phrase.key in NO_ROOM


def explain(error: BundleError) -> Refusal:
    return Refusal(f"bundle.{error.fault}")


class _Intake:
    """Taking bundles within one transaction, in which nobody else can change the roster."""

    def __init__(self, node: Node, peer_id: str | None = None, room: Room | None = None) -> None:
        self._node, self._peer_id, self._room = node, peer_id, room
        self._members: dict[str, Member] = {}
        self._disowned: frozenset[str] = frozenset()
        self._allowance = disowning.Allowance(node)

    def outcome(self, bundle: Bundle) -> Outcome:
        # A savepoint for each would cost more than the rest, and nearly all refusals come first.
        changes = self._node.db.conn.total_changes
        try:
            return self.take(bundle)
        except Refusal as refusal:
            if self._node.db.conn.total_changes != changes:
                raise _HalfTakenError from refusal
            return refusal

    def take(self, arrived: Bundle, via: Via = "ferry") -> bool:
        node = self._node
        try:
            bundle = forwarding.receive(arrived)
        except BundleError as error:
            raise explain(error) from error
        if not is_ours(node, bundle):
            raise Refusal("ferry.other_town")
        if bundle.key in node.store:
            return False
        sender_id = outbox.sender_of(bundle.primary.source)
        service = _service(node, bundle.primary.destination)
        body = self._verified(bundle, sender_id)
        if sender_id in self._disowned:
            if service not in outbox.SEALED_EVENTS:
                return disowning.salvage(node, self._member(sender_id), service, body, via)
            self._allowance.spend(bundle)
        # A service that a later release added is carried for the nodes that know it.
        label = Label(bundle.key, outbox.PRIORITY[service] if service else outbox.UNKNOWN_PRIORITY)
        if self._room:
            # The pieces that it came in are already counted, and are about to go.
            held = node.pieces.held(bundle.key) if len(body) >= PIECE_BYTES else 0
            is_needed = _is_needed(node, service, body)
            self._room.make(max(len(body) - held, 0), label.priority, is_needed=is_needed)
        if sender_id == node.id == node.hq_id:
            outbox.hear_own(node, bundle.primary)
        match service:
            case Service.MESSAGES:
                # First: HQ's numbered word on the time outranks the message's own.
                timekeeping.hear_bundle(node, sender_id, bundle.primary, forwarding.age_of(bundle))
                # Any node may pass a message on: the signature inside is HQ's.
                messages.take_carried(node, body, bundle, via)
                return True
            case Service.PREFECTURE:
                messages.take_prefectures(node, body, bundle, via)
            case Service.PREFECTURE_FILES:
                attachments.take_prefectures(node, bundle, body)
            case Service.ATTACHMENTS:
                attachments.take(node, sender_id, bundle, body)
            case Service.ROSTER:
                roster_entries.take(node, sender_id, bundle, body)
                self._members.clear()
            case Service.NAMES:
                spares.take(node, self._member(sender_id), bundle, body)
            case Service.ROLL | Service.ANSWERS:
                read = sealed_rolls.take if service is Service.ROLL else sealed_rolls.take_answers
                read(node, self._member(sender_id), bundle.key, body)
                outbox.keep(node, bundle, label)
                if receipts.is_signed_for(node, bundle.key):  # they came by a faster road
                    receipts.clear_delivered(node, [bundle.key])
            case Service.REPORTS:
                reports.take(node, self._member(sender_id), bundle, body)
            case Service.RECEIPTS:
                receipts.take(node, self._member(sender_id), bundle, body)
            case Service.DIRECTORY:
                directory.take(node, sender_id, bundle, body)
            case Service.OUTCOMES:
                update_outcomes.take(node, sender_id, bundle, body)
            case Service.UPDATES:
                catalogue.take(node, sender_id, bundle, body)
            case Service.AIRINGS:
                airings.take(node, self._member(sender_id), bundle, body)
            case None:
                outbox.keep(node, bundle, label)
        timekeeping.hear_bundle(node, sender_id, bundle.primary, forwarding.age_of(bundle))
        return True

    def _verified(self, bundle: Bundle, sender_id: str) -> bytes:
        if sender_id == self._node.hq_id:
            return signed_bundles.verify(bundle, certificates.key_of(self._node.credentials.hq))
        key = _parsed(self._member(sender_id).verifying_key)
        # From its author's own hand, TLS has proved what the signature would, with the same key.
        if sender_id == self._peer_id:
            return signed_bundles.body_of(bundle)
        return signed_bundles.verify(bundle, key)

    def _member(self, member_id: str) -> Member:
        if member_id not in self._members:
            self._members = dict(self._node.roster.members)
            self._disowned = disowning.disowned(self._node)
        if member := self._members.get(member_id):
            return member
        raise Refusal("ferry.unknown_sender", node=member_id)


def _hold_messages(node: Node, bundles: Sequence[Bundle]) -> None:
    for bundle in bundles:
        if _service(node, bundle.primary.destination) in outbox.MESSAGE_SERVICES:
            with suppress(Refusal):
                messages.hold(node, signed_bundles.body_of(bundle))


def _one_at_a_time(node: Node, bundles: list[Bundle], peer_id: str | None) -> Iterator[Outcome]:
    """Even a full disk may have room for the warning among them.

    Rolls come in thousands, and each that fails takes milliseconds, so one speaks for the rest.
    """
    no_room = None
    for bundle in bundles:
        is_roll = _service(node, bundle.primary.destination) is Service.ROLL
        outcome = (is_roll and no_room) or _outcome_alone(node, bundle, peer_id)
        if is_roll and isinstance(outcome, Refusal) and outcome.phrase.key == "file.disk_full":
            no_room = outcome
        yield outcome


def _outcome_alone(node: Node, bundle: Bundle, peer_id: str | None) -> Outcome:
    try:
        with node.transaction():
            return _Intake(node, peer_id, Room(node)).take(bundle)
    except Refusal as refusal:
        return refusal
    except sqlite3.OperationalError as error:
        if not database.is_disk_trouble(error):
            raise
        return Refusal("file.disk_full")


def _is_needed(node: Node, service: Service | None, body: bytes) -> bool:
    """Text, and rolls that are read here. A full store declines the rest."""
    if service in outbox.SEALED_EVENTS:
        return node.is_hq or seals.is_for(body, node.id)
    files = (Service.ATTACHMENTS, Service.PREFECTURE_FILES)
    return service not in (*files, Service.OUTCOMES, Service.UPDATES, None)


def _service(node: Node, destination: str) -> Service | None:
    return _SERVICES.get(destination.removeprefix(outbox.town_endpoint(node, "")))


# Parsing a key costs as much as verifying with it.
_parsed = lru_cache(maxsize=1024)(keys.from_point)
