"""How much more a home may hold, and what it gives up to make room.

No roll is ever given up, and nothing that this node signed and still offers.
"""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from dtn.store import LANE_WIDTH, Item
from kit.alerts import documents, lifecycle
from kit.node import log, settings
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.node.messaging import attachments, message_store
from kit.words import Refusal, phrase

# Left free for warnings and check-ins: this, or a tenth of a smaller disk.
_RESERVE_BYTES = 64 * 2**20
_BULK = outbox.PRIORITY[Service.ATTACHMENTS]
_ANYTHING = 2**63


@dataclass(frozen=True)
class _Ballast:
    key: str
    size: int
    drop: Callable[[str], None]
    priority: int = _ANYTHING  # only what is more urgent than this may take its place


class Room:
    """As it is for one batch: what could be shed is listed once."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._promised = 0  # sure to fit, without measuring again

    def available(self, priority: int) -> int:
        """For an offer, which sheds nothing until it is seen to be true."""
        if (free := self._free()) >= _RESERVE_BYTES:
            return free
        return free + sum(it.size for it in self._ballast if priority < it.priority)

    def make(self, size: int, priority: int, *, is_needed: bool) -> None:
        """What is needed is taken even over the limit, for as long as the disk lasts."""
        if size <= self._promised:
            self._promised -= size
            return
        if (free := self._free()) >= size:
            self._promised = (free - size) // 4  # a row and its indexes cost more than its bytes
            return
        if not is_needed and self.available(priority) < size:
            raise Refusal("ferry.store_full")
        shed = 0
        for ballast in [it for it in self._ballast if priority < it.priority]:
            if self._free() >= size:
                break
            ballast.drop(ballast.key)
            self._ballast.remove(ballast)
            shed += 1
        if shed:
            log.write(self._node, phrase("log.shed", count=shed))

    def _free(self) -> int:
        [(page, pages, unused)] = self._node.db.conn.execute(
            "SELECT * FROM pragma_page_size, pragma_page_count, pragma_freelist_count"
        )
        disk = os.statvfs(self._node.home)
        reserve = min(_RESERVE_BYTES, disk.f_blocks * disk.f_frsize // 10)
        on_disk = disk.f_bavail * disk.f_frsize - reserve + unused * page
        return int(min(self._limit - (pages - unused) * page, on_disk))

    @cached_property
    def _limit(self) -> float:
        try:
            ferry = settings.load(self._node.home).ferry
        except Refusal:  # a slip in the settings must not stop a warning; `run` names it
            ferry = settings.Ferry()
        return ferry.store_megabytes * 2**20

    @cached_property
    def _ballast(self) -> list[_Ballast]:
        """In the order that it goes: superseded, expired, unfinished, updates, and pictures."""
        node, store, pieces = self._node, self._node.store, self._node.pieces
        lanes = [lane for lane in store.lanes() if lane >= _BULK // LANE_WIDTH]
        bulk = sorted((item for lane in lanes for item in store.offered_in(lane)), reverse=True)
        listed = [
            *(_Ballast(it.key, it.size, store.clear) for it in store.retired()),
            *(_Ballast(it.key, it.size, store.clear) for it in _others(node, _expired(node))),
            *(
                _Ballast(key, pieces.held(key), pieces.discard, _BULK)
                for key in pieces.unfinished()
            ),
            # Forgotten and not cleared, so that they are taken again when there is room.
            *(_Ballast(it.key, it.size, store.forget, it.priority) for it in _others(node, bulk)),
        ]
        first: dict[str, _Ballast] = {}
        return [it for it in listed if first.setdefault(it.key, it) is it]


def _expired(node: Node) -> list[Item]:
    """The pictures of what has run out, and then the text of what can never matter again."""
    town, now = message_store.town_locality(node), node.now().proven
    every = documents.gather(message_store.load(node))
    over = [document for document in every if lifecycle.has_run_out(document, town, now)]
    revisions = [message for document in over for message in document.messages]
    ids = {message.distribution_id for message in revisions}
    pictures = {it.sha256 for message in revisions for it in message.attachments}
    unused = (it for it in pictures if ids.issuperset(message_store.attaching(node, it)))
    history = (document for document in over if lifecycle.is_history(document, town, now))
    subjects = [
        *map(attachments.subject_of, unused),
        *(message.distribution_id for document in history for message in document.messages),
    ]
    return [item for subject in subjects for item in node.store.offered_about(subject)]


def _others(node: Node, items: list[Item]) -> Iterator[Item]:
    own = outbox.node_endpoint(node.id)
    return (it for it in items if (entry := node.store.entry(it.key)) and entry.source != own)
