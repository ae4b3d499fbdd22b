"""From an object that came over the air to the one inbox. It is judged by its content alone."""

import hashlib
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from dtn.bundle import Bundle, Primary
from kit.broadcast import flute, packing
from kit.node import attachments, inbox, message_store, messages, outbox, timekeeping
from kit.node.air import heartbeats
from kit.node.home import Node
from kit.node.messages import Taken
from kit.node.outbox import Service
from kit.node.room import Room
from kit.trust import certificates, signed_bundles
from kit.words import Refusal

# For files that no message has named yet: theirs may be the next object to come.
_MOST_UNCLAIMED, _UNCLAIMED_BYTES = 32, 2 * attachments.MAX_BYTES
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

    def take(self, data: bytes) -> Heartbeat | Taken | File | Part | None:
        """What it was, once it is proved and kept. Call `claim` after it."""
        node = self._node
        content, sleeve = packing.unpack(data, flute.MAX_OBJECT_BYTES)
        bundle = signed_bundles.join(content, sleeve)
        if bundle and not inbox.is_ours(node, bundle):
            self.tally.others += 1
            return None
        if bundle and not _is_for(node, bundle, Service.MESSAGES):
            return self._take_bundle(bundle, content)
        if not content.lstrip().startswith(_XML_STARTS):
            return self._hold({content, data})  # a map is gzip in itself
        carrier = bundle if bundle and _is_sound(node, bundle) else None
        with self._keeping():
            taken = messages.take(node, content, "broadcast", self._who, carrier)
        self.tally.repeats += taken.outcome == "repeat"
        self.tally.messages += taken.outcome != "repeat"
        return taken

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
        inbox.answer_if_able(self._node)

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


def _is_for(node: Node, bundle: Bundle, service: Service) -> bool:
    return bundle.primary.destination == outbox.town_endpoint(node, service)


def _is_sound(node: Node, bundle: Bundle) -> bool:
    try:
        signed_bundles.verify(bundle, certificates.key_of(node.credentials.hq))
    except Refusal:
        return False
    return True
