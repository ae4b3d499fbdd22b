"""HQ's signed word that it is alive, and of the time. It is a bundle that nobody stores."""

import msgspec

from dtn.bundle import EPOCH_UNIX_MS, Bundle, Primary
from kit.node.clock import Fix
from kit.node.exchange import outbox
from kit.node.home import Node

SERVICE = "heartbeat"
# Each costs HQ and every receiver one write to its card.
INTERVAL_MS = 15_000
# Three may be missed before anyone is told.
QUIET_MS = 4 * INTERVAL_MS


def sign(node: Node) -> Bundle:
    body = msgspec.json.encode({"version": 1, "area": node.roster.town.area})
    with node.transaction():
        return outbox.sign(node, SERVICE, body)


def is_one(node: Node, primary: Primary) -> bool:
    return primary.destination == outbox.town_endpoint(node, SERVICE)


def signed_ms(primary: Primary) -> int | None:
    """None if HQ's clock was not set."""
    return primary.created + EPOCH_UNIX_MS if primary.created else None


def is_fresh(node: Node, primary: Primary) -> bool:
    """Whether it is the newest word from HQ, or so nearly that a slower channel explains it."""
    fix = node.recall("fix", Fix)
    if fix is None or outbox.order_of(primary) >= fix.order:
        return True
    at = signed_ms(primary)
    return at is not None and at >= fix.signed_ms - QUIET_MS
