"""What this node has heard of the time from others."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime

from dtn.bundle import EPOCH_UNIX_MS, Primary
from kit.node import clock
from kit.node.clock import Fix
from kit.node.exchange import outbox
from kit.node.home import Node
from kit.words import Phrase, phrase


def hear_bundle(node: Node, sender_id: str, primary: Primary, age_ms: int | None = None) -> None:
    """`age_ms` is how long its carriers say that they held it. With none, it is said live."""
    signed_ms, reading = primary.created + EPOCH_UNIX_MS, node.read_clock()
    if not primary.created or signed_ms >= clock.LATEST_MS:
        return
    if sender_id == node.hq_id:
        old = node.recall("fix", Fix)
        new = clock.hear_numbered(old, outbox.order_of(primary), signed_ms, reading)
        if age_ms is not None:
            new = clock.as_carried(old, new, signed_ms, age_ms)
        node.remember("fix", new)
        was_put_back = old is not None and new.signed_ms < old.signed_ms
        _note_heard(node, new.signed_ms, afresh=was_put_back)
    elif node.is_hq and signed_ms > reading.unix_ms:
        ahead = node.recall("ahead", dict[str, int]) or {}
        node.remember("ahead", ahead | {sender_id: max(signed_ms, ahead.get(sender_id, 0))})


def hear_message(node: Node, issued: datetime) -> None:
    signed_ms, reading = clock.to_unix_ms(issued), node.read_clock()
    old = node.recall("fix", Fix)
    new = clock.hear_unnumbered(old, signed_ms, reading)
    node.remember("fix", clock.as_carried(old, new, signed_ms, 0))
    if issued <= node.now().latest + clock.AGREEMENT:
        _note_heard(node, signed_ms, afresh=False)


def hear_peer(node: Node, peer_ms: int) -> None:
    """A peer's trusted time can bear out this clock. It never sets it: a ferry may be stolen."""
    now = node.now()
    if not (node.is_hq or now.trusted) and abs(peer_ms - now.reading.unix_ms) <= clock.AGREEMENT_MS:
        with node.transaction():
            fix = clock.hear_unnumbered(node.recall("fix", Fix), peer_ms, now.reading)
            node.remember("fix", replace(fix, is_stale=False))


def hear_unsigned(node: Node, unix_ms: int) -> None:
    """A broadcaster's time counts as a peer's would, but only where HQ's word proves it too."""
    if abs(unix_ms - clock.to_unix_ms(node.now().proven)) <= clock.AGREEMENT_MS:
        hear_peer(node, unix_ms)


@contextmanager
def unmoved(node: Node) -> Iterator[None]:
    """What is taken inside says nothing of the time now. Use it within a transaction."""
    fix = node.recall("fix", Fix)
    yield
    node.remember("fix", fix)


def time_for_peers(node: Node) -> int | None:
    """HQ's time and not this clock's, so that small errors do not add up along a route."""
    now, fix = node.now(), node.recall("fix", Fix)
    if not now.trusted:
        return None
    return now.reading.unix_ms if node.is_hq or fix is None else fix.carried_to(now.reading)


def hq_last_heard(node: Node) -> datetime | None:
    """When HQ signed the newest thing that is here, which may be long before it came."""
    signed_ms = node.recall("hq_heard", int)
    return None if node.is_hq or signed_ms is None else clock.to_datetime(signed_ms)


def doubt_at_hq(node: Node) -> Phrase | None:
    """Why messages from here may be dated too early, and so expire on their way."""
    now = node.now()
    if not now.trusted:
        return phrase("alert.clock_unset")
    for sender_id, signed_ms in (node.recall("ahead", dict[str, int]) or {}).items():
        is_ahead = signed_ms > now.reading.unix_ms + clock.AGREEMENT_MS
        if is_ahead and sender_id not in node.roster.revoked:
            return phrase("alert.clock_behind", name=node.roster.members[sender_id].name)
    return None


def _note_heard(node: Node, signed_ms: int, *, afresh: bool) -> None:
    before = 0 if afresh else node.recall("hq_heard", int) or 0
    node.remember("hq_heard", max(signed_ms, before))
