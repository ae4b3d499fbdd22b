"""From an object that came over the air to the one inbox. It is judged by its content alone."""

import hashlib
import sqlite3
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from dtn.bundle import Bundle, Primary
from kit.alerts import areas
from kit.broadcast import flute, packing
from kit.node import timekeeping
from kit.node.air import heartbeats
from kit.node.exchange import duties, inbox, outbox
from kit.node.exchange.outbox import Service
from kit.node.exchange.room import Room
from kit.node.home import Node
from kit.node.messaging import attachments, in_force, message_store, messages
from kit.node.messaging.messages import Taken
from kit.trust import certificates, signed_bundles
from kit.words import Refusal

# For files that no message has named yet: theirs may be the next object to come.
_MOST_UNCLAIMED, _UNCLAIMED_BYTES = 32, 2 * attachments.MAX_BYTES
# For what the prefecture sends before the town's word that names it has come round.
_MOST_EARLY, _EARLY_BYTES = 256, 2 * attachments.MAX_BYTES
_XML_STARTS = (b"<", b"\xef\xbb\xbf", b"\xff\xfe<", b"\xfe\xff\0<")


@dataclass(frozen=True)
class Heartbeat:
    primary: Primary


@dataclass(frozen=True)
class File:
    """What is, or may turn out to be, an attachment."""

    hashes: frozenset[str]


@dataclass(frozen=True)
class Part:
    """Of an update."""

    key: str


@dataclass(frozen=True)
class Early:
    """What may turn out to be the prefecture's, or one of its attachments."""


Landed = Heartbeat | Taken | File | Part | Early | None


@dataclass
class Tally:
    """Of distinct objects."""

    messages: int = 0  # that were new here
    repeats: int = 0
    attachments: int = 0
    heartbeats: int = 0
    refused: int = 0
    others: int = 0  # another town's, or nothing that we know
    has_packets: bool = False

    @property
    def has_ours(self) -> bool:
        return bool(self.messages or self.repeats or self.attachments or self.heartbeats)


class Landing:
    def __init__(self, node: Node, who: str) -> None:
        self._node, self._who = node, who
        self.tally = Tally()
        self._unclaimed: OrderedDict[str, bytes] = OrderedDict()
        self._early: dict[bytes, str] = {}  # objects as they came, and who seems to send each
        area = areas.prefecture_of(node.roster.town.area)
        # Among 178 other towns' messages, finding this costs far less than parsing each.
        self._prefectures_mark = f":publishingOfficeID>{area}<".encode()

    def take(self, data: bytes) -> Landed:
        """What it was, once it is proved and kept. Call `claim` after it."""
        node = self._node
        content, sleeve = packing.unpack(data, flute.MAX_OBJECT_BYTES)
        bundle = signed_bundles.join(content, sleeve)
        if bundle and not inbox.is_ours(node, bundle):
            return self._take_strangers(bundle.primary, content, data)
        if bundle and not any(_is_for(node, bundle, it) for it in outbox.MESSAGE_SERVICES):
            return self._take_bundle(bundle, content)
        if not content.lstrip().startswith(_XML_STARTS):
            return self._hold({content, data})  # a map is gzip in itself
        carrier = bundle if bundle and _is_sound(node, bundle) else None
        return self._take_message(content, data, carrier)

    def recall_early(self) -> list[bytes]:
        """Objects to be taken again, now that the town names a prefecture, or another one."""
        early, self._early = list(self._early), {}
        self.tally.others -= len(early)
        return early

    def claim(self) -> None:
        """Keep the files that a message now names."""
        node = self._node
        for sha256 in [it for it in self._unclaimed if message_store.attaching(node, it)]:
            data = self._unclaimed.pop(sha256)
            with node.transaction():
                if not attachments.keys_of(node, sha256):
                    priority = outbox.PRIORITY[Service.ATTACHMENTS]
                    Room(node).make(len(data), priority, is_needed=False)
                    attachments.take_bare(node, data)
            self.tally.attachments += 1
            self.tally.others -= 1

    def _take_strangers(self, primary: Primary, content: bytes, data: bytes) -> Landed:
        """The sleeve only sorts them. A prefecture's own signature is inside its message."""
        sender, _, service = outbox.sender_of(primary.destination).partition("/~")
        is_message = service == Service.MESSAGES and self._prefectures_mark in content
        if is_message or service == Service.ATTACHMENTS:
            named = self._node.roster.prefecture
            if named and sender == named.id:
                return self._take_message(content, data) if is_message else self._hold({content})
            if is_message or sender in self._early.values():
                return self._put_by(data, sender)
        self.tally.others += 1
        return Early() if service == Service.ATTACHMENTS else None

    def _take_message(self, content: bytes, data: bytes, carrier: Bundle | None = None) -> Landed:
        node = self._node
        try:
            with self._keeping():
                taken = messages.take(node, content, "broadcast", self._who, carrier)
        except sqlite3.OperationalError:
            messages.hold(node, content)
            raise
        except Refusal as refusal:
            if refusal.phrase.key == "trust.other_town" and self._prefectures_mark in content:
                return self._put_by(data, "")
            if refusal.phrase.key != "prefecture.not_shareable":
                raise
            self.tally.others += 1
            return None
        if taken.message.prefecture and not _concerns_us(node, taken):
            self.tally.others += 1
            return None
        self.tally.repeats += taken.outcome == "repeat"
        self.tally.messages += taken.outcome != "repeat"
        return taken

    def _put_by(self, data: bytes, sender: str) -> Early:
        early = self._early
        self.tally.others += data not in early
        early[data] = sender
        while len(early) > _MOST_EARLY or sum(map(len, early)) > _EARLY_BYTES:
            del early[max(early, key=len)]  # sound gives way to text
        return Early()

    def _take_bundle(self, bundle: Bundle, content: bytes) -> Heartbeat | File | Part | None:
        node = self._node
        if not _is_sound(node, bundle):
            raise Refusal("trust.altered")
        if heartbeats.is_one(node, bundle.primary):
            self.tally.heartbeats += 1
            return Heartbeat(bundle.primary)
        if bundle.key not in node.store:
            with self._keeping():
                inbox.take(node, bundle, sparing_room=True)
        if _is_for(node, bundle, Service.UPDATES):
            return Part(bundle.key)
        if not _is_for(node, bundle, Service.ATTACHMENTS):
            return None
        self.tally.attachments += 1
        return File(frozenset({hashlib.sha256(content).hexdigest()}))

    @contextmanager
    def _keeping(self) -> Iterator[None]:
        # It may have gone round for weeks, and would bear out a clock that stopped back then.
        with self._node.transaction(), timekeeping.unmoved(self._node):
            yield
        duties.answer_if_able(self._node)

    def _hold(self, forms: set[bytes]) -> File:
        self.tally.others += 1
        held, new = self._unclaimed, {hashlib.sha256(it).hexdigest(): it for it in forms}
        for sha256 in new:
            held.pop(sha256, None)
        room = _UNCLAIMED_BYTES - sum(map(len, forms))
        while held and (len(held) >= _MOST_UNCLAIMED or sum(map(len, held.values())) > room):
            held.popitem(last=False)
        held |= new
        return File(frozenset(new))


def _concerns_us(node: Node, taken: Taken) -> bool:
    if not message_store.has(node, taken.message.distribution_id):
        return False  # it was for elsewhere, and already out of date
    return in_force.document_of(node, taken.message).concerns(message_store.town_locality(node))


def _is_for(node: Node, bundle: Bundle, service: Service) -> bool:
    return bundle.primary.destination == outbox.town_endpoint(node, service)


def _is_sound(node: Node, bundle: Bundle) -> bool:
    try:
        signed_bundles.verify(bundle, certificates.key_of(node.credentials.hq))
    except Refusal:
        return False
    return True
