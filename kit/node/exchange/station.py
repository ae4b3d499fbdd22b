"""This node's side of a link: whom it deals with, and where what arrives goes."""

import hashlib
import secrets
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from dtn import notes
from dtn.bundle import Bundle
from dtn.contact import Contact
from dtn.link import Identity, Link
from dtn.session import Ending, Session
from dtn.store import LANE_WIDTH
from dtn.switchboard import Target
from dtn.taking import NoRoomError, Verdict
from dtn.uptime import Uptime
from kit.node import database, log, timekeeping
from kit.node.exchange import duties, inbox, outbox
from kit.node.exchange.outbox import Service
from kit.node.exchange.room import Room
from kit.node.home import KEYS, Node
from kit.trust import certificates
from kit.words import Refusal

_ALWAYS = 2**62
_BULK_LANE = outbox.PRIORITY[Service.ATTACHMENTS] // LANE_WIDTH


class Dock:
    """What one contact works on."""

    def __init__(self, node: Node, peer_id: str) -> None:
        self.store, self.pieces = node.store, node.pieces
        self._node, self._peer_id = node, peer_id

    @contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            with self._node.transaction():
                yield
        except sqlite3.OperationalError as error:
            if database.is_disk_trouble(error):
                raise NoRoomError from error
            raise

    def room(self, lane: int) -> int:
        # Only its seal says whom a roll is for, so a node that reads any must look at each.
        only_carries = self._node.member.place is None
        if lane >= _BULK_LANE or (lane == outbox.ROLL_LANE and only_carries):
            return Room(self._node).available(lane * LANE_WIDTH)
        return _ALWAYS

    def take(self, bundles: Sequence[Bundle]) -> list[Verdict]:
        outcomes = inbox.take_all(self._node, bundles, peer_id=self._peer_id)
        for refusal in {str(it): it for it in outcomes if isinstance(it, Refusal)}.values():
            with suppress(sqlite3.OperationalError):
                log.refusal(self._node, refusal.about(name_of(self._node, self._peer_id)))
        return list(map(_verdict, outcomes))


class Station:
    def __init__(self, node: Node, instance: str = "") -> None:
        self.node = node
        self.instance = instance or new_instance()
        keys = node.home / KEYS
        self.identity = Identity.load(
            keys / "certificate.pem",
            keys / "signing_key.pem",
            keys / "hq_certificate.pem",
            group_of(node),
        )

    def uptime(self) -> Uptime:
        return self.node.read_clock().uptime

    def answer(self) -> Link:
        return self.new_link(is_dialled=False)

    async def dialler(self, target: Target) -> Callable[[], Link]:
        return partial(self.new_link, is_dialled=True)

    def new_link(self, *, is_dialled: bool) -> Link:
        meet = partial(self.meet, is_dialled=is_dialled)
        return Link(self.identity, meet, self.uptime(), is_dialled=is_dialled)

    def meet(self, certificate: bytes, *, is_dialled: bool) -> Contact:
        peer_id = certificates.node_id(certificates.from_der(certificate))
        return open_contact(self.node, peer_id, self.instance, is_active=is_dialled)


def group_of(node: Node) -> str:
    """How a caller names its town. It crosses in the clear, and can be no host's (RFC 6761)."""
    return f"{hashlib.sha256(node.hq_id.encode()).hexdigest()[:16]}.tasuki.invalid"


def new_instance() -> str:
    return secrets.token_hex(8)


def open_contact(node: Node, peer_id: str, instance: str, *, is_active: bool) -> Contact:
    """With a peer that holds a certificate from our HQ, even one too new to be on our roster."""
    own, peer = outbox.node_endpoint(node.id), outbox.node_endpoint(peer_id)
    session = Session(own, peer, node.read_clock().uptime.ms, is_active=is_active)
    hello = notes.Hello(notes.VERSION, instance, timekeeping.time_for_peers(node))
    contact = Contact(Dock(node, peer_id), session, own, hello)
    turn_away_if_revoked(node, contact)
    if session.ending is None:
        duties.answer_if_able(node)
    return contact


def turn_away_if_revoked(node: Node, contact: Contact) -> None:
    if peer_id_of(contact) in node.roster.revoked:
        contact.session.end(Ending.UNWELCOME)


def peer_id_of(contact: Contact) -> str:
    return outbox.sender_of(contact.session.peer)


def name_of(node: Node, member_id: str) -> str:
    member = node.roster.members.get(member_id)
    return member.name if member else member_id


def _verdict(outcome: inbox.Outcome) -> Verdict:
    if isinstance(outcome, Refusal):
        return Verdict.NO_ROOM if inbox.is_for_lack_of_room(outcome) else Verdict.REFUSED
    return Verdict.TAKEN if outcome else Verdict.KNOWN
