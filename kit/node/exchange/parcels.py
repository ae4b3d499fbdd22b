"""One file that a phone carries from node to node. It holds what a stick would."""

import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from dtn import bundle, parcel
from dtn.bundle import Bundle, BundleError
from kit.node import log
from kit.node.exchange import duties, inbox, upkeep
from kit.node.exchange.ferry import Exchange
from kit.node.gateway import sorting
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.words import Refusal, phrase

# A minute on poor Wi-Fi, and little beside a Raspberry Pi's memory.
MAX_BYTES = 32 * 2**20
_BATCH = 200
# Anyone may upload, and each forgery costs a signature check.
_MOST_REFUSED = 50


def pack(node: Node, town: str = "") -> bytes:
    """Everything on offer that fits, the most urgent first.

    At a gateway of several towns it is the named one's, and empty if that names none of them.
    """
    with Towns(node) as served:
        try:
            [chosen] = served if len(served) == 1 else [served.find(town)]
        except Refusal:
            return b""
        return _pack(chosen)


def _pack(node: Node) -> bytes:
    duties.answer_if_able(node, is_last_chance=True)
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
    taken = Counter[Node]()
    with Towns(node) as served:
        for batch in _batches(data, refused):
            piles: dict[Node | None, list[Bundle]] = {}
            for each in batch:
                piles.setdefault(served.get(sorting.hq_id_of(each)), []).append(each)
            refused += [Refusal("ferry.other_town") for _ in piles.get(None, ())]
            for town in filter(None, piles):
                for outcome in inbox.take_all(town, piles[town]):
                    if isinstance(outcome, Refusal):
                        (no_room if inbox.is_for_lack_of_room(outcome) else refused).append(outcome)
                    else:
                        taken[town] += outcome
        with suppress(sqlite3.OperationalError):
            for town in +taken:
                log.write(town, phrase("log.uploaded", taken=taken[town]))
            # Not the cause, which would let a stranger write lines of their own in the log.
            if refused:
                log.refusal(node, Refusal("log.bad_upload"))
    return Exchange(taken.total(), 0, (*refused, *no_room))


def _batches(data: bytes, refused: list[Refusal]) -> Iterator[list[Bundle]]:
    batch = []
    try:
        for each in parcel.unpack(data):
            if len(refused) >= _MOST_REFUSED:
                break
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
