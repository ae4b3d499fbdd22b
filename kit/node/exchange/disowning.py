"""What a revoked node signed. Its keys still work, and anyone may bring a stick or a phone's file.

Its rolls may be real people, and travel on to HQ within an allowance. Nothing else of it is kept,
but a message or a picture that it only passed on goes further in a bundle of ours.
"""

import hashlib

from dtn.bundle import Bundle, Primary
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.node.messaging import attachments, handing_on, message_store, messages
from kit.node.messaging.messages import Via
from kit.node.rolls import sealed_rolls
from kit.trust import signed_bundles
from kit.trust.roster import Member
from kit.words import Refusal

# Twice the roll of a whole town of 35,000.
MAX_ROLL_BYTES = 64 * 2**20

_SWEPT = "disowned"


class Allowance:
    """As it is for one batch: what each node has here is measured once."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._spent: dict[str, int] = {}

    def spend(self, roll: Bundle) -> None:
        source = roll.primary.source
        if source not in self._spent:
            self._spent[source] = sum(size for _, _, size in _held(self._node, source))
        if (spent := self._spent[source] + len(roll.payload.data)) > MAX_ROLL_BYTES:
            raise Refusal("ferry.store_full")
        self._spent[source] = spent


def disowned(node: Node) -> frozenset[str]:
    """A revoked node goes on working for itself: it may have been only mislaid."""
    return node.roster.revoked - {node.id}


def is_thrown_out(node: Node, primary: Primary) -> bool:
    """Nobody who has heard of the revocation keeps this bundle."""
    is_roll = primary.destination in sealed_rolls.endpoints(node)
    return not is_roll and outbox.sender_of(primary.source) in disowned(node)


def salvage(node: Node, sender: Member, service: Service | None, body: bytes, via: Via) -> bool:
    """Take what another's signature vouches for, from a bundle that is not kept. True if new."""
    if service in outbox.MESSAGE_SERVICES:
        return messages.take(node, body, via, sender.name).outcome != "repeat"
    return service is Service.PREFECTURE_FILES and _salvage_picture(node, body)


def sweep(node: Node) -> None:
    """Give up what came before the revocation did."""
    if not (new := disowned(node) - set(node.recall(_SWEPT, list[str]) or ())):
        return
    rolls = sealed_rolls.endpoints(node)
    pictures = outbox.town_endpoint(node, Service.PREFECTURE_FILES)
    for member_id in new:
        spent = 0
        for key, destination, size in _held(node, outbox.node_endpoint(member_id)):
            if destination in rolls:
                if (spent := spent + size) > MAX_ROLL_BYTES:
                    node.store.forget(key)
                continue
            picture = node.store.get(key) if destination == pictures else None
            node.store.clear(key)
            if picture:
                _salvage_picture(node, signed_bundles.body_of(picture))
        node.db.execute(
            "DELETE FROM receipts WHERE node = ? AND subject NOT IN (SELECT subject FROM bundles)",
            [member_id],
        )
    handing_on.weigh_all(node)  # puts each message that it had brought in a bundle of ours
    node.remember(_SWEPT, sorted(disowned(node)))


def _salvage_picture(node: Node, data: bytes) -> bool:
    """It may be the only copy in the town."""
    sha256 = hashlib.sha256(data).hexdigest()
    if attachments.keys_of(node, sha256) or not message_store.attaching(node, sha256):
        return False
    attachments.take_bare(node, data)
    return True


def _held(node: Node, source: str) -> list[tuple[str, str, int]]:
    """The key, destination and size of each. The first to come are first, and likeliest real."""
    query = "SELECT key, destination, size FROM bundles WHERE source = ? AND content IS NOT NULL"
    return node.db.execute(f"{query} ORDER BY serial", [source]).fetchall()
