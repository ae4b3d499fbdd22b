"""The updates that a node has met, their parts in its store, and what it made of each."""

import hashlib
from typing import Any, Literal

import msgspec
from msgspec.structs import replace

from dtn.bundle import Bundle
from dtn.store import Label
from kit import words
from kit.node import log
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.node.updates import parts
from kit.node.updates.parts import Header
from kit.trust import signed_bundles
from kit.words import Phrase, Refusal, phrase

_UPDATES = "updates"
_SETTLED = "updates_settled"
# Only for `update list`: whatever replaced them keeps them out.
_MOST_REPLACED = 20


class Verdict(msgspec.Struct, frozen=True, omit_defaults=True):
    state: Literal["applied", "refused", "rolled_back"]
    reason: str = ""  # its words are `update.why_REASON`
    detail: dict[str, Any] | None = None  # a phrase, which never leaves this node
    by: str = ""  # the release that refused it. Another may be able to use it


class Known(msgspec.Struct, frozen=True, omit_defaults=True):
    header: Header
    verdict: Verdict | None = None
    is_replaced: bool = False
    cuts: int = 0  # trials that ended with no word, as by a power cut


def read(node: Node) -> list[Known]:
    """The oldest first."""
    return node.recall(_UPDATES, list[Known]) or []


def take(node: Node, sender_id: str, bundle: Bundle, body: bytes) -> None:
    if sender_id != node.hq_id:
        raise Refusal("trust.not_hq", node=sender_id)
    priority = outbox.PRIORITY[Service.UPDATES]
    if (part := parts.decode(body)) is None:
        outbox.keep(node, bundle, Label(bundle.key, priority))
        return
    outbox.keep(node, bundle, Label(_subject(part.header), priority))
    if _meet(node, part.header).is_replaced:
        node.store.clear(bundle.key)
    elif len(keys_of(node, part.header)) == part.header.parts and not node.is_hq:
        log.write(node, phrase("update.log_whole", update=title(part.header)))


def adopt(node: Node) -> None:
    """Read the parts that an earlier release carried here unread."""
    for entry in outbox.stored(node, Service.UPDATES):
        is_unread = entry.subject == entry.key and outbox.sender_of(entry.source) == node.hq_id
        bundle = node.store.get(entry.key) if is_unread else None
        if bundle and parts.decode(body := signed_bundles.body_of(bundle)):
            with node.transaction():
                node.store.forget(entry.key)
                take(node, node.hq_id, bundle, body)


def keys_of(node: Node, header: Header) -> list[str]:
    """Of its parts that are here."""
    return node.store.about(_subject(header))


def whole(node: Node, header: Header) -> bytes | None:
    """None if a part is missing, or has rotted and must come again."""
    bundles = filter(None, map(node.store.get, keys_of(node, header)))
    found = filter(None, (parts.decode(signed_bundles.body_of(it)) for it in bundles))
    pieces = {it.index: it.data for it in found}
    if len(pieces) < header.parts:
        return None
    data = b"".join(pieces[index] for index in sorted(pieces))
    if (len(data), hashlib.sha256(data).hexdigest()) != (header.size, header.sha256):
        raise Refusal("update.why_damaged")
    return data


def conclude(node: Node, header: Header, verdict: Verdict) -> Phrase:
    """Returns the line that it logged."""
    said = phrase(f"update.log_{verdict.state}", update=title(header), why=why(verdict) or "")
    with node.transaction():
        _amend(node, header, verdict=verdict)
        if verdict.state == "applied" and header.keys:
            newly = dict.fromkeys(open_keys(node, header), header.order)
            node.remember(_SETTLED, _settled(node) | newly)
        log.write(node, said)
    return said


def note_cut(node: Node, header: Header) -> int:
    """Returns how many there have been."""
    cuts = 1 + sum(it.cuts for it in read(node) if it.header == header)
    _amend(node, header, cuts=cuts, verdict=None)
    return cuts


def open_keys(node: Node, header: Header) -> list[str]:
    """Its settings that no later update has set here, so that the order of coming is no matter."""
    settled = _settled(node)
    return [it for it in header.keys if settled.get(it, 0) <= header.order]


def has_failed(known: Known) -> bool:
    verdict = known.verdict
    return known.header.kind == "wheel" and verdict is not None and verdict.state == "rolled_back"


def title(header: Header) -> Phrase:
    if header.kind == "wheel":
        return phrase("update.title_wheel", version=header.version, id=header.id)
    return phrase("update.title_settings", id=header.id)


def why(verdict: Verdict) -> Phrase | None:
    if not verdict.reason:
        return None
    reason = named("why", verdict.reason)
    if verdict.detail is None:
        return reason
    return phrase("update.detailed", why=reason, detail=Phrase.from_json(verdict.detail))


def named(kind: Literal["state", "why"], name: str) -> Phrase:
    """A later release may have words that this one lacks."""
    key = f"update.{kind}_{name}"
    return phrase(key) if words.exists(key) else phrase("update.said", text=name)


def _meet(node: Node, header: Header) -> Known:
    every = read(node)
    if found := next((it for it in every if it.header == header), None):
        return found
    is_old = any(it.header.replaces(header) for it in every)
    new = Known(header, Verdict("refused", "older") if is_old else None, is_replaced=is_old)
    if is_old:
        older = phrase("update.why_older")
        log.write(node, phrase("update.log_refused", update=title(header), why=older))
    elif not node.is_hq:
        log.write(node, phrase("update.log_heard", update=title(header), parts=header.parts))
    for at, old in enumerate(every):
        if header.replaces(old.header) and not old.is_replaced:
            every[at] = replace(old, is_replaced=True)
            for key in keys_of(node, old.header):
                node.store.clear(key)
            log.write(node, phrase("update.log_replaced", old=title(old.header), new=title(header)))
    every = sorted([*every, new], key=lambda it: it.header.order)
    # A wheel that failed is never forgotten, or HQ's sending it again would have it tried again.
    spent = [it for it in every if it.is_replaced and it is not new and not has_failed(it)]
    node.remember(_UPDATES, [it for it in every if it not in spent[:-_MOST_REPLACED]])
    return new


def _amend(node: Node, header: Header, **changes: object) -> None:
    every = [replace(it, **changes) if it.header == header else it for it in read(node)]
    node.remember(_UPDATES, every)


def _settled(node: Node) -> dict[str, int]:
    """For each setting, the order of the update that last set it."""
    return node.recall(_SETTLED, dict[str, int]) or {}


def _subject(header: Header) -> str:
    return f"update:{header.id}"
