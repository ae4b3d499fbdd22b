"""One file that a phone carries from node to node. It holds what a stick would."""

import sqlite3
from collections.abc import Iterator
from contextlib import suppress

from dtn import bundle, parcel
from dtn.bundle import Bundle, BundleError
from kit.node import inbox, log, upkeep
from kit.node.ferry import Exchange
from kit.node.home import Node
from kit.words import Refusal, phrase

# A minute on poor Wi-Fi, and little beside a Raspberry Pi's memory.
MAX_BYTES = 32 * 2**20
_BATCH = 200
# Anyone may upload, and each forgery costs a signature check.
_MOST_REFUSED = 50


def pack(node: Node) -> bytes:
    """Everything on offer that fits, the most urgent first."""
    inbox.answer_if_able(node, is_last_chance=True)
    upkeep.tidy(node)
    now, keys, room = node.read_clock().uptime, [], MAX_BYTES - parcel.OVERHEAD_BYTES
    for item in node.store.offered():
        if item.size + parcel.OVERHEAD_BYTES <= room:
            keys.append(item.key)
            room -= item.size + parcel.OVERHEAD_BYTES
    return parcel.pack(filter(None, (node.store.outgoing(key, now) for key in keys)))


def take(node: Node, data: bytes) -> Exchange:
    """Whatever in the file is whole and true is taken, even if the rest is not."""
    refused: list[Refusal] = []
    no_room: list[Refusal] = []
    taken = 0
    for batch in _batches(data, refused):
        for outcome in inbox.take_all(node, batch):
            if isinstance(outcome, Refusal):
                (no_room if inbox.is_for_lack_of_room(outcome) else refused).append(outcome)
            else:
                taken += outcome
    with suppress(sqlite3.OperationalError):
        if taken:
            log.write(node, phrase("log.uploaded", taken=taken))
        # Not the cause, which would let a stranger write lines of their own in the log.
        if refused:
            log.refusal(node, Refusal("log.bad_upload"))
    return Exchange(taken, 0, (*refused, *no_room))


def _batches(data: bytes, refused: list[Refusal]) -> Iterator[list[Bundle]]:
    batch = []
    try:
        for each in parcel.unpack(data):
            if len(refused) >= _MOST_REFUSED:
                return
            try:
                batch.append(bundle.decode(each))
            except BundleError as error:
                refused.append(inbox.explain(error))
            if len(batch) == _BATCH:
                yield batch
                batch = []
    except parcel.ParcelError as error:
        refused.append(Refusal(f"carry.{error.fault}"))
    if batch:
        yield batch
