"""Clearing what no single arrival clears: what time or a revocation has made needless."""

import sqlite3
from contextlib import suppress

from dtn.uptime import Uptime
from kit.node.exchange import outbox, receipts
from kit.node.exchange.outbox import Service
from kit.node.exchange.room import Room
from kit.node.home import Node
from kit.node.messaging import handing_on

INTERVAL_MS = 5 * 60_000


def tidy(node: Node) -> None:
    """If it is due. It can wait, so a full disk must not make it stop an exchange."""
    uptime, last = node.read_clock().uptime, node.recall("tidied", Uptime)
    if last and last.boot == uptime.boot and uptime.since(last) < INTERVAL_MS:
        return
    with suppress(sqlite3.OperationalError), node.transaction():
        handing_on.weigh_all(node)
        receipts.clear_all_delivered(node)
        for service in (Service.REPORTS, Service.RECEIPTS):
            node.store.forget_cleared(outbox.town_endpoint(node, service), outbox.REMEMBERED)
        Room(node).make(1, outbox.UNKNOWN_PRIORITY, is_needed=True)
        node.remember("tidied", uptime)
