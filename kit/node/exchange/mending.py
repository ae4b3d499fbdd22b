"""Bundles that have rotted on this disk. Peers bring theirs again; our own are signed anew."""

from dtn.store import Entry
from kit.node import log
from kit.node.exchange import outbox, receipts
from kit.node.exchange.outbox import Service
from kit.node.home import ROTTED, Node
from kit.node.messaging import handing_on
from kit.words import phrase


def mend(node: Node) -> None:
    if not (rotted := node.recall(ROTTED, list[Entry])):
        return
    node.remember(ROTTED, None)
    log.write(node, phrase("log.rotted", count=len(rotted)))
    for entry in rotted:
        if any(_is_own(node, entry, it) for it in outbox.SEALED_EVENTS):
            node.remember("roll_audience", None)  # so the whole roll is sealed again
        elif _is_own(node, entry, Service.DIRECTORY):
            node.remember("directory", None)
        elif _is_own(node, entry, Service.ROSTER):
            query = "SELECT entry FROM roster WHERE key = ?"
            for (body,) in node.db.execute(query, [entry.key]).fetchall():
                again = outbox.post(node, Service.ROSTER, body)
                node.db.execute("UPDATE roster SET key = ? WHERE key = ?", [again.key, entry.key])
    if any(_is_own(node, entry, Service.RECEIPTS) for entry in rotted):
        receipts.send_all_again(node)
    handing_on.weigh_all(node)  # puts each message that is still wanted in a new bundle


def owes_roll(node: Node) -> bool:
    return any(_is_own(node, it, Service.ROLL) for it in node.recall(ROTTED, list[Entry]) or ())


def _is_own(node: Node, entry: Entry, service: Service) -> bool:
    own = outbox.node_endpoint(node.id), outbox.town_endpoint(node, service)
    return (entry.source, entry.destination) == own
