"""Each thing that is wanted on air, as HQ's bundle and as the file that is sent."""

import hashlib
import re
from dataclasses import replace

from dtn.bundle import Bundle
from kit.broadcast import packing
from kit.broadcast.carousel import Item
from kit.broadcast.fdt import Content
from kit.node.air.selection import Wanted
from kit.node.exchange import outbox
from kit.node.home import Node
from kit.node.messaging import attachments, message_store
from kit.trust import signed_bundles


def bundle_of(node: Node, wanted: Wanted) -> Bundle | None:
    """None if no bundle of it that HQ signed is here."""
    if wanted.attachment:
        return _first_of_hqs(node, attachments.subject_of(wanted.name))
    if wanted.message is None:
        return node.store.get(wanted.name)
    if (own := _first_of_hqs(node, wanted.name)) is None or not node.is_hq:
        return own
    # Every receiver hands on this one bundle, and not one each. It is not the ferry's own, so a
    # ferry's delivery is still seen where television came first.
    primary = replace(own.primary, sequence=own.primary.sequence ^ 1)
    key = node.credentials.keys.signing
    return signed_bundles.sign(primary, signed_bundles.body_of(own), key, is_repeatable=True)


def content_of(node: Node, wanted: Wanted) -> Content | None:
    if bundle := bundle_of(node, wanted):
        return Content(*_label(wanted), packing.pack(*signed_bundles.split(bundle)))
    if wanted.message:  # it has a signature of its own
        return Content(*_label(wanted), packing.pack(message_store.signed(node, wanted.message)))
    return None


def of_heartbeat(bundle: Bundle) -> Content:
    name = f"heartbeat-{outbox.order_of(bundle.primary)}.json"
    return Content(name, "application/json", packing.pack(*signed_bundles.split(bundle)))


def is_message(item: Item) -> bool:
    return item.is_text and item.content.name.endswith(".xml")


def _label(wanted: Wanted) -> tuple[str, str]:
    """Its file's name, and its media type."""
    name = wanted.name
    if wanted.message:
        is_plain = re.fullmatch("[0-9A-Za-z-]{1,64}", name)
        stem = name if is_plain else hashlib.sha256(name.encode()).hexdigest()[:32]
        return f"{stem}.xml", "application/xml"
    if it := wanted.attachment:
        is_plain = re.fullmatch("[a-z]{1,12}/[a-z0-9.+-]{1,40}", it.media_type)
        return name, it.media_type if is_plain else "application/octet-stream"
    if wanted.kind == "fact":
        return f"town-{name}.json", "application/json"
    return f"update-{name}", "application/octet-stream"


def _first_of_hqs(node: Node, subject: str) -> Bundle | None:
    source = outbox.node_endpoint(node.hq_id)
    own = (it.key for it in node.store.entries_about(subject) if it.source == source)
    return next(filter(None, map(node.store.get, own)), None)
