"""Services in which each node's newest bundle tells all, and so replaces its last."""

from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import msgspec

from dtn.bundle import Bundle
from dtn.store import Label
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.trust import signed_bundles
from kit.words import safe_json


class _Counted(Protocol):
    @property
    def count(self) -> int: ...


Word = TypeVar("Word", bound=_Counted)


@dataclass(frozen=True)
class LastWords(Generic[Word]):
    service: Service
    name: str  # with its sender's ID, the subject in the store
    shape: type[Word]

    def post(self, node: Node, word: Word) -> None:
        body = msgspec.json.encode(word)
        with node.transaction():
            self.take(node, node.id, outbox.sign(node, self.service, body), body)

    def take(self, node: Node, sender_id: str, bundle: Bundle, body: bytes) -> None:
        is_read = self._decode(body) is not None  # a later release's is carried
        subject = f"{self.name}:{sender_id}" if is_read else bundle.key
        outbox.keep(node, bundle, Label(subject, outbox.PRIORITY[self.service]))
        for older, _ in self._held(node, sender_id)[:-1]:
            node.store.clear(older.key)
            node.store.forget_cleared(bundle.primary.destination, outbox.REMEMBERED)

    def latest(self, node: Node, member_id: str) -> Word | None:
        return held[-1][1] if (held := self._held(node, member_id)) else None

    def bundle(self, node: Node, member_id: str) -> Bundle | None:
        return held[-1][0] if (held := self._held(node, member_id)) else None

    def _held(self, node: Node, member_id: str) -> list[tuple[Bundle, Word]]:
        """The newest last. Of two with one count, every node keeps the same."""
        bundles = filter(None, map(node.store.get, node.store.about(f"{self.name}:{member_id}")))
        read = [(it, word) for it in bundles if (word := self._decode(signed_bundles.body_of(it)))]
        return sorted(read, key=lambda it: (it[1].count, it[0].key))

    def _decode(self, body: bytes) -> Word | None:
        try:
            return safe_json.decode(body, self.shape)
        except ValueError:
            return None
