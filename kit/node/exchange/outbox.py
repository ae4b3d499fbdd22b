"""Signing what this node has to say into bundles, and how bundles are addressed."""

import secrets
from enum import StrEnum

from dtn.bundle import EPOCH_UNIX_MS, Bundle, Primary
from dtn.store import LANE_WIDTH, Entry, Label
from kit.node.home import Node
from kit.trust import signed_bundles

_YEAR_MS = 365 * 24 * 60 * 60 * 1000
# Tasuki drops nothing for age. This asks the same of any other BPv7 node on the way.
_LIFETIME_MS = 100 * _YEAR_MS
# HQ's sequence numbers: its epoch, a count within the epoch, and these random bits.
_RANDOM_BITS = 24
_ORDERS_PER_EPOCH = 2**28


class Service(StrEnum):
    """What a bundle holds, in the order that a node must take them in."""

    ROSTER = "roster"
    MESSAGES = "messages"
    PREFECTURE = "prefecture"  # its messages. Earlier releases refuse them among the town's
    NAMES = "names"
    ROLL = "roll"
    ANSWERS = "answers"  # a household's events. Earlier releases refuse a roll from a receiver
    REPORTS = "reports"
    RECEIPTS = "receipts"
    DIRECTORY = "directory"
    ATTACHMENTS = "attachments"
    PREFECTURE_FILES = "prefecture-files"  # its attachments, which HQ has not signed
    OUTCOMES = "outcomes"  # of updates
    UPDATES = "updates"
    AIRINGS = "airings"  # a gateway's word on what went out


# Each ten is a lane, which peers compare, so these are part of the protocol. A message adds its
# rank, 1 to 6. A report follows the messages and rolls that it would otherwise make look fresh.
PRIORITY = {
    Service.ROSTER: 0,
    Service.MESSAGES: 10,
    Service.PREFECTURE: 10,
    Service.NAMES: 29,  # so that no roll comes before the name of its shelter
    Service.ROLL: 30,
    Service.ANSWERS: 30,
    Service.REPORTS: 40,
    Service.RECEIPTS: 50,
    Service.DIRECTORY: 55,
    Service.ATTACHMENTS: 60,
    Service.PREFECTURE_FILES: 60,
    # Behind all else, and in the lane where a release that cannot read them carries them.
    Service.OUTCOMES: 91,
    Service.AIRINGS: 91,
    Service.UPDATES: 92,
}
DRILL_PRIORITY = 20
UNKNOWN_PRIORITY = 90
ROLL_LANE = PRIORITY[Service.ROLL] // LANE_WIDTH
MESSAGE_SERVICES = (Service.MESSAGES, Service.PREFECTURE)
SEALED_EVENTS = (Service.ROLL, Service.ANSWERS)
# Replaced bundles of one service that stay known. An older one is read, and found replaced again.
REMEMBERED = 1000


def node_endpoint(node_id: str) -> str:
    return f"dtn://{node_id}/"


def sender_of(source: str) -> str:
    return source.removeprefix("dtn://").removesuffix("/")


def town_endpoint(node: Node, service: str) -> str:
    # The tilde marks an endpoint that many nodes share (RFC 9171 section 4.2.5.1.1).
    return f"dtn://{node.hq_id}/~{service}"


def stored(node: Node, service: Service) -> list[Entry]:
    return node.store.addressed_to(town_endpoint(node, service))


def sign(node: Node, service: str, body: bytes, *, epoch: int | None = None) -> Bundle:
    """A caller that knows HQ's `epoch` spares it a search of the whole roster."""
    now = node.now()
    primary = Primary(
        destination=town_endpoint(node, service),
        source=node_endpoint(node.id),
        created=now.reading.unix_ms - EPOCH_UNIX_MS if now.trusted else 0,
        # Random, because a counter repeats on a cloned or restored card.
        sequence=_next_order(node, epoch) << _RANDOM_BITS | secrets.randbits(_RANDOM_BITS)
        if node.is_hq
        else secrets.randbits(63),
        lifetime=_LIFETIME_MS,
    )
    return signed_bundles.sign(primary, body, node.credentials.keys.signing)


def order_of(primary: Primary) -> int:
    """Where one of HQ's bundles comes among them all, whatever its clock said."""
    return primary.sequence >> _RANDOM_BITS


def hear_own(node: Node, primary: Primary) -> None:
    """A restored HQ counts on from its lost self, or shelters would take its words for old."""
    if order_of(primary) > (node.recall("order", int) or 0):
        node.remember("order", order_of(primary))


def keep(node: Node, bundle: Bundle, label: Label) -> None:
    node.store.put(bundle, label, node.read_clock().uptime)


def post(node: Node, service: Service, body: bytes) -> Bundle:
    """Sign and keep a bundle that is its own subject."""
    bundle = sign(node, service, body)
    keep(node, bundle, Label(bundle.key, PRIORITY[service]))
    return bundle


def _next_order(node: Node, epoch: int | None) -> int:
    if epoch is None:
        [(epoch,)] = node.db.execute(
            "SELECT max(json_extract(CAST(entry AS TEXT), '$.epoch')) FROM roster"
        )
    order = max(node.recall("order", int) or 0, (int(epoch or 1) - 1) * _ORDERS_PER_EPOCH) + 1
    node.remember("order", order)
    return order
