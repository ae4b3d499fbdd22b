"""The roster's entries, as HQ writes them and as every node takes them."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

from dtn.bundle import Bundle
from dtn.store import Label
from kit.node import timekeeping
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.trust import roster
from kit.trust.roster import Entry, Fact
from kit.words import Refusal

_decoded = WeakKeyDictionary[Node, tuple[object, dict[str, Entry]]]()


def by_key(node: Node) -> dict[str, Entry]:
    """Each under its bundle's key, the oldest first. They are decoded again only after a change."""
    # Every key, since an entry whose bundle has rotted is given a new one.
    keys = node.db.execute("SELECT key FROM roster").fetchall()
    if node not in _decoded or _decoded[node][0] != keys:
        rows = node.db.execute("SELECT key, entry FROM roster ORDER BY rowid").fetchall()
        entries = [(key, entry) for key, data in rows if (entry := roster.decode(data))]
        entries.sort(key=lambda it: (it[1].epoch, it[1].serial))
        _decoded[node] = keys, dict(entries)
    return _decoded[node][1]


def add(node: Node, fact: Fact) -> None:
    publish(node, Entry(node.roster.epoch, node.roster.serial + 1, fact))


def add_all(node: Node, facts: Iterable[Fact]) -> list[Bundle]:
    """The roster is merged once for them all."""
    epoch, first = node.roster.epoch, node.roster.serial + 1
    return [publish(node, Entry(epoch, serial, fact)) for serial, fact in enumerate(facts, first)]


def publish(node: Node, entry: Entry) -> Bundle:
    with node.transaction():
        body = roster.encode(entry)
        bundle = outbox.sign(node, Service.ROSTER, body, epoch=entry.epoch)
        take(node, node.id, bundle, body)
        timekeeping.hear_bundle(node, node.id, bundle.primary)
    return bundle


def take(node: Node, sender_id: str, bundle: Bundle, body: bytes) -> None:
    if sender_id != node.hq_id:
        raise Refusal("trust.not_hq", node=sender_id)
    roster.decode(body)
    node.db.execute("INSERT OR IGNORE INTO roster VALUES (?, ?)", [bundle.key, body])
    outbox.keep(node, bundle, Label(bundle.key, outbox.PRIORITY[Service.ROSTER]))
