"""A node's signed word on its release, and on how each update stands. Each replaces its last.

Anyone with a stick can read it, so it has reasons from a fixed list and no details.
"""

from typing import Annotated

import msgspec
from msgspec import Meta

from dtn.bundle import Bundle
from dtn.store import Label
from kit.node import outbox
from kit.node.home import Node
from kit.node.outbox import Service
from kit.trust import signed_bundles

VERSION = 1
MOST_UPDATES = 32

_Word = Annotated[str, Meta(max_length=64)]


class Outcome(msgspec.Struct, frozen=True):
    version: Annotated[int, Meta(le=VERSION)]
    count: Annotated[int, Meta(ge=0, lt=2**47)]
    release: _Word
    # By each update's ID: its state, and the reason.
    updates: Annotated[dict[_Word, tuple[_Word, _Word]], Meta(max_length=MOST_UPDATES)]


def tell(node: Node, release: str, updates: dict[str, tuple[str, str]]) -> None:
    """If it is news. A restored card counts on from its lost self, once it has heard from it."""
    last = latest(node, node.id)
    if last is None or (last.release, last.updates) != (release, updates):
        body = msgspec.json.encode(
            Outcome(VERSION, last.count + 1 if last else 1, release, updates)
        )
        with node.transaction():
            take(node, node.id, outbox.sign(node, Service.OUTCOMES, body), body)


def take(node: Node, sender_id: str, bundle: Bundle, body: bytes) -> None:
    is_read = _decode(body) is not None  # a later release's is carried
    subject = _subject(sender_id) if is_read else bundle.key
    outbox.keep(node, bundle, Label(subject, outbox.PRIORITY[Service.OUTCOMES]))
    for _, key, _ in _held(node, sender_id)[:-1]:
        node.store.clear(key)


def latest(node: Node, member_id: str) -> Outcome | None:
    return held[-1][2] if (held := _held(node, member_id)) else None


def _held(node: Node, member_id: str) -> list[tuple[int, str, Outcome]]:
    """The newest last. Of two with one count, every node keeps the same."""
    bundles = filter(None, map(node.store.get, node.store.about(_subject(member_id))))
    read = ((it.key, _decode(signed_bundles.body_of(it))) for it in bundles)
    return sorted((outcome.count, key, outcome) for key, outcome in read if outcome)


def _decode(body: bytes) -> Outcome | None:
    try:
        return msgspec.json.decode(body, type=Outcome)
    except (ValueError, RecursionError):
        return None


def _subject(member_id: str) -> str:
    return f"outcome:{member_id}"
