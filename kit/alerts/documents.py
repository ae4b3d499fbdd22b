"""Gathering messages into documents. The result depends on the set alone, never on its order."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from kit.alerts.locality import Locality
from kit.alerts.message import Message

_TYPE_ORDER = {"report": 0, "update": 1, "cancel": 2}
_Key = tuple[str, str]


@dataclass(frozen=True)
class Document:
    revisions: tuple[Message, ...]  # the highest last
    revoked: bool

    @property
    def newest(self) -> Message:
        return self.revisions[-1]

    def concerns(self, locality: Locality) -> bool:
        """Once any revision has named a place, every later one matters there."""
        return any(map(locality.grade_of, self.revisions))

    def worth_sending(self, locality: Locality) -> list[Message]:
        """What a node that has any of the revisions, or none, needs to catch up."""
        if self.revoked or not self.concerns(locality):
            return []
        # A CAP update may name only the one before it, and then the links between must go too.
        known = names_of(self.newest)
        links = [it for it in self.revisions if len(names_of(it)) > 1 and names_of(it) - known]
        return [*links, self.newest]


def precedence(message: Message) -> tuple[int, datetime, int, int, datetime, str]:
    """Orders the revisions of one document. The last term only makes ties fall one way."""
    return (
        message.revision,
        message.sent,
        _TYPE_ORDER[message.type],
        message.serial,
        message.issued,
        message.distribution_id,
    )


def names_of(message: Message) -> set[str]:
    return {message.document_id, *message.aliases}


def gather(messages: Iterable[Message]) -> list[Document]:
    distinct = {message.distribution_id: message for message in messages}.values()
    # The status is in every key, so that no drill replaces something real.
    parents: dict[_Key, _Key] = {}

    def root(key: _Key) -> _Key:
        while key in parents:
            key = parents[key]
        return key

    for message in distinct:
        for alias in message.aliases:
            own, other = root((message.document_id, message.status)), root((alias, message.status))
            if own != other:
                parents[other] = own

    groups = defaultdict(list)
    revoked: set[_Key] = set()
    for message in distinct:
        groups[root((message.document_id, message.status))].append(message)
        if message.revokes:
            revoked.update(root((message.revokes, status)) for status in _reach(message))
    return [
        Document(tuple(sorted(group, key=precedence)), key in revoked and not group[0].revokes)
        for key, group in groups.items()
    ]


def _reach(revocation: Message) -> tuple[str, ...]:
    if revocation.status in ("exercise", "test"):
        return (revocation.status,)
    return "actual", "exercise", "test", "system"
