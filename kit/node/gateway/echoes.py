"""An echo: a gateway's answer to a rundown, which shows HQ that it is alive and what it lacks."""

from typing import Annotated

import msgspec

from dtn import bundle
from kit.node import clock
from kit.node.air import heartbeats
from kit.node.clock import Reading
from kit.node.exchange import inbox, outbox
from kit.node.gateway import airings, rundowns
from kit.node.home import Node
from kit.trust import keys
from kit.words import Refusal, safe_json

SERVICE = "echo"
VERSION = 1

# A text takes a moment, and within this time it has been sent three times.
_UNTAKEN_AFTER_MS = 2 * heartbeats.INTERVAL_MS

_HEARD = "echoes"


class Echo(msgspec.Struct, frozen=True):
    version: Annotated[int, msgspec.Meta(le=VERSION)]
    order: int  # of the rundown that it answers
    lacks: dict[str, tuple[str, ...]]
    report: bytes | None  # the bundle of its airings


class Heard(msgspec.Struct, frozen=True):
    order: int
    at: Reading  # when that rundown was first answered
    lacks: dict[str, tuple[str, ...]]
    # For each message that it lacks: since when it has said so, with no silence between.
    lacking_since: dict[str, Reading] = {}


def own(town: Node) -> Echo | None:
    if (last := rundowns.heard(town)) is None:
        return None
    report = airings.bundle(town, town.id)
    lacks = rundowns.lacking(town, last.rundown)
    return Echo(VERSION, last.order, lacks, bundle.encode(report) if report else None)


def sign(town: Node, echo: Echo) -> bytes:
    return bundle.encode(outbox.sign(town, SERVICE, msgspec.json.encode(echo)))


def hear(hq: Node, data: bytes) -> None:
    sender_id = outbox.sender_of(rundowns.decoded(data).primary.source)
    sender = hq.roster.members.get(sender_id)
    if sender is None or sender.role != "gateway" or sender_id in hq.roster.revoked:
        raise Refusal("gateway.not_a_gateway", node=sender_id)
    _, body = rundowns.proved(hq, data, SERVICE, keys.from_point(sender.verifying_key))
    echo = safe_json.record(body, Echo)
    with hq.transaction():
        if echo.report:
            inbox.take(hq, rundowns.decoded(echo.report))
        every, issued = heard(hq), rundowns.own(hq)
        last = every.get(sender_id)
        if issued and (last.order if last else 0) <= echo.order <= issued.order:
            at = last.at if last and last.order == echo.order else hq.read_clock()
            before = last.lacking_since if last and _is_recent(hq, last) else {}
            since = {it: before.get(it, at) for it in echo.lacks.get("message", ())}
            hq.remember(_HEARD, every | {sender_id: Heard(echo.order, at, echo.lacks, since)})


def heard(hq: Node) -> dict[str, Heard]:
    """By each gateway's ID."""
    return hq.recall(_HEARD, dict[str, Heard]) or {}


def untaken(hq: Node, gateway_id: str) -> set[str]:
    """The messages that it goes on lacking though it answers, as when its inbox refuses them."""
    if (last := heard(hq).get(gateway_id)) is None or not _is_recent(hq, last):
        return set()
    since = last.lacking_since.items()
    return {name for name, at in since if clock.elapsed_ms(at, last.at) >= _UNTAKEN_AFTER_MS}


def _is_recent(hq: Node, last: Heard) -> bool:
    return clock.elapsed_ms(last.at, hq.read_clock()) < heartbeats.QUIET_MS
