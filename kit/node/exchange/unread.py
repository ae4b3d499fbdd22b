"""What an earlier release carried here of the prefecture's, unread. Nobody sends it again."""

from dtn.bundle import Bundle
from kit.node import log
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.node.messaging import attachments, messages
from kit.trust import signed_bundles
from kit.words import Refusal

_LOOKED = "unread_up_to"


def take(node: Node) -> None:
    """Of what has come since the last look: a node may go back to that release, and return."""
    if not node.roster.prefecture:
        return
    since, last = node.recall(_LOOKED, int) or 0, node.store.last_serial()
    new = [
        (service, entry)
        for service in (Service.PREFECTURE, Service.PREFECTURE_FILES)
        for entry in node.store.addressed_to(outbox.town_endpoint(node, service), since)
    ]
    for service, entry in new:
        if entry.subject == entry.key and (bundle := node.store.get(entry.key)):
            _read(node, service, bundle)
    if new:
        node.remember(_LOOKED, last)


def _read(node: Node, service: Service, bundle: Bundle) -> None:
    try:
        with node.transaction():
            node.store.forget(bundle.key)
            body = signed_bundles.body_of(bundle)
            if service is Service.PREFECTURE:
                messages.take_prefectures(node, body, bundle, "ferry")
            else:
                attachments.take_prefectures(node, bundle, body)
    except Refusal as refusal:
        node.store.clear(bundle.key)
        log.refusal(node, refusal)
