"""What a revoked node signed. Its keys still work, and anyone may bring a stick or a phone's file.

Its rolls may be real people, and travel on to HQ within an allowance. Nothing else of it is kept.
"""

from dtn.bundle import Bundle, Primary
from kit.node import handing_on, outbox, sealed_rolls
from kit.node.home import Node
from kit.node.outbox import Service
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
    pictures = outbox.town_endpoint(node, Service.PREFECTURE_FILES)
    is_spared = primary.destination in (*sealed_rolls.endpoints(node), pictures)
    return not is_spared and outbox.sender_of(primary.source) in disowned(node)


def sweep(node: Node) -> None:
    """Give up what came before the revocation did."""
    if not (new := disowned(node) - set(node.recall(_SWEPT, list[str]) or ())):
        return
    rolls = sealed_rolls.endpoints(node)
    # This may be the only copy, and a full store gives it up as it does any picture.
    pictures = outbox.town_endpoint(node, Service.PREFECTURE_FILES)
    for member_id in new:
        spent = 0
        for key, destination, size in _held(node, outbox.node_endpoint(member_id)):
            if destination in rolls:
                if (spent := spent + size) > MAX_ROLL_BYTES:
                    node.store.forget(key)
            elif destination != pictures:
                node.store.clear(key)
        node.db.execute(
            "DELETE FROM receipts WHERE node = ? AND subject NOT IN (SELECT subject FROM bundles)",
            [member_id],
        )
    handing_on.weigh_all(node)  # puts each message that it had brought in a bundle of ours
    node.remember(_SWEPT, sorted(disowned(node)))


def _held(node: Node, source: str) -> list[tuple[str, str, int]]:
    """The key, destination and size of each. The first to come are first, and likeliest real."""
    query = "SELECT key, destination, size FROM bundles WHERE source = ? AND content IS NOT NULL"
    return node.db.execute(f"{query} ORDER BY serial", [source]).fetchall()
