"""The rundown: HQ's signed word to its gateways on what should be on air, and who should send it.

It brings the heartbeat too. It is a bundle that nobody stores or carries, since it is no use late.
"""

from typing import Annotated

import msgspec

from dtn import bundle
from kit.node import clock, timekeeping
from kit.node.air import heartbeats
from kit.node.clock import Reading
from kit.node.exchange import inbox, outbox
from kit.node.home import Node
from kit.node.messaging import attachments, message_store
from kit.trust import certificates, keys, signed_bundles
from kit.words import Refusal, safe_json

SERVICE = "rundown"
VERSION = 1
# A standby that is sent back to rest loses its heartbeat at once. It keeps the messages on air
# for as long as its receivers may take to notice, and to scan their way back.
LINGER_MS = 15 * 60_000
# Several times a real one. It is outside the town's limit, and may go before any warning.
_MOST_HEARTBEAT_BYTES = 1024

_OWN, _HEARD = "rundown", "rundown_heard"


class Rundown(msgspec.Struct, frozen=True):
    version: Annotated[int, msgspec.Meta(le=VERSION)]
    heartbeat: Annotated[bytes, msgspec.Meta(max_length=_MOST_HEARTBEAT_BYTES)]
    resting: tuple[str, ...]  # the standby gateways that are not needed
    wanted: dict[str, tuple[str, ...]]  # names, by kind


class Heard(msgspec.Struct, frozen=True):
    order: int
    at: Reading
    rundown: Rundown
    called: Reading | None  # when this gateway was last meant to be on air


class Own(msgspec.Struct, frozen=True):
    order: int
    at: Reading
    signed: bytes


def issue(hq: Node, rundown: Rundown) -> Own:
    with hq.transaction():
        signed = outbox.sign(hq, SERVICE, msgspec.json.encode(rundown))
        own = Own(outbox.order_of(signed.primary), hq.read_clock(), bundle.encode(signed))
        hq.remember(_OWN, own)
    return own


def own(hq: Node) -> Own | None:
    """The last that was issued, unless it is too old to hand out."""
    return if_fresh(hq, hq.recall(_OWN, Own))


def if_fresh(hq: Node, last: Own | None) -> Own | None:
    """An old one would put a standby to rest, and pass for word that HQ is alive."""
    return last if last and _is_within(hq, last.at, 2 * heartbeats.INTERVAL_MS) else None


def hear(town: Node, data: bytes) -> None:
    key = certificates.key_of(town.credentials.hq)
    signed, body = proved(town, data, SERVICE, key)
    rundown = safe_json.record(body, Rundown)
    proved(town, rundown.heartbeat, heartbeats.SERVICE, key)
    order, now = outbox.order_of(signed.primary), town.read_clock()
    with town.transaction():
        # After a silence any order is believed, since HQ's card may be an old copy.
        if (recent := heard(town)) and order <= recent.order:
            return
        last = town.recall(_HEARD, Heard)
        called = now if town.id not in rundown.resting else last.called if last else None
        town.remember(_HEARD, Heard(order, now, rundown, called))
        timekeeping.hear_bundle(town, town.hq_id, signed.primary)


def heard(town: Node) -> Heard | None:
    """None while HQ is silent. Then even a standby sends what it has."""
    last = town.recall(_HEARD, Heard)
    return last if last and _is_within(town, last.at, heartbeats.QUIET_MS) else None


def is_standing_by(town: Node, last: Heard) -> bool:
    is_lingering = last.called and _is_within(town, last.called, LINGER_MS)
    return town.id in last.rundown.resting and not is_lingering


def lacking(town: Node, rundown: Rundown) -> dict[str, tuple[str, ...]]:
    def has(kind: str, name: str) -> bool:
        if kind == "message":
            return message_store.has(town, name)
        return bool(attachments.keys_of(town, name)) if kind == "attachment" else name in town.store

    wanted = rundown.wanted.items()
    found = {kind: tuple(it for it in names if not has(kind, it)) for kind, names in wanted}
    return {kind: names for kind, names in found.items() if names}


def decoded(data: bytes) -> bundle.Bundle:
    try:
        return bundle.decode(data)
    except bundle.BundleError as error:
        raise inbox.explain(error) from error


def proved(
    node: Node, data: bytes, service: str, key: keys.VerifyingKey
) -> tuple[bundle.Bundle, bytes]:
    """The bundle and its body, if `key` signed it for this town and this service."""
    signed = decoded(data)
    if signed.primary.destination != outbox.town_endpoint(node, service):
        raise Refusal("ferry.other_town")
    return signed, signed_bundles.verify(signed, key)


def _is_within(node: Node, since: Reading, ms: int) -> bool:
    return clock.elapsed_ms(since, node.read_clock()) < ms
