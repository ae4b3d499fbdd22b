"""Gathering messages into documents. The result depends on the set alone, never on its order."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from kit.alerts.kinds import KINDS
from kit.alerts.locality import Locality
from kit.alerts.message import JMA_PREFIX, Message, revision_at

_TYPE_ORDER = {"report": 0, "update": 1, "cancel": 2}
_Key = tuple[str, str]


@dataclass(frozen=True)
class Document:
    revisions: tuple[Message, ...]  # the highest last
    revocation: Message | None = None
    revoked_through: int = 0  # the highest revision taken down, where later ones stand
    twins: tuple[Message, ...] = ()  # what its office last said in the series that it outdates

    @property
    def revoked(self) -> bool:
        return self.revocation is not None

    @property
    def newest(self) -> Message:
        return self.revisions[-1]

    def concerns(self, locality: Locality) -> bool:
        """Once any revision has named a place, every later one matters there."""
        return any(map(locality.grade_of, self.revisions))

    def deciding(self, locality: Locality) -> Message:
        """The highest revision, passing over any that says nothing either way of this place."""
        standing = (it for it in self.revisions[::-1] if it.revision > self.revoked_through)
        telling = (it for it in standing if not it.is_partial or locality.grade_of(it))
        return next(telling, self.newest)

    def worth_sending(self, locality: Locality) -> list[Message]:
        """What a node that has any of the revisions, or none, needs to catch up."""
        if self.revoked:
            return []
        if not self.concerns(locality):
            # By leaving us out, it may end what a twin still says of us.
            return [self.newest] if any(map(locality.grade_of, self.twins)) else []
        # A CAP update may name only the one before it, and then the links between must go too.
        known = names_of(self.newest)
        links = [it for it in self.revisions if len(names_of(it)) > 1 and names_of(it) - known]
        # A node that gets only a revision that leaves us out cannot tell that it is ours.
        last, grade = [(it, said) for it in self.revisions if (said := locality.grade_of(it))][-1]
        needed = [*links, *([last] if grade.lifted else []), self.deciding(locality), self.newest]
        return list({it.distribution_id: it for it in needed}.values())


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
    revocations = defaultdict(list)
    for message in distinct:
        groups[root((message.document_id, message.status))].append(message)
        if message.revokes:
            for status in _reach(message):
                revocations[root((message.revokes, status))].append(message)
    gathered = [_document(group, revocations[key]) for key, group in groups.items()]
    by_office = defaultdict(list)
    for document in gathered:
        by_office[document.newest.office, document.newest.status].append(document.newest)

    def with_twins(document: Document) -> Document:
        own = document.newest
        twins = (it for it in by_office[own.office, own.status] if it.series in own.outdates)
        return replace(document, twins=tuple(twins))

    return [with_twins(it) if it.newest.outdates else it for it in gathered]


def is_past_drill(message: Message, at: datetime) -> bool:
    """Whether a drill's time, which counts from its envelope, is over."""
    return message.is_drill and message.issued + KINDS[message.kind].life.drill <= at


def _document(group: list[Message], revocations: list[Message]) -> Document:
    # Last year's drill, played again, starts afresh: its old lift does not end it.
    latest = max(message.issued for message in group)
    revisions = tuple(sorted(group, key=lambda it: (not is_past_drill(it, latest), precedence(it))))
    newest = revisions[-1]
    if newest.revokes or not revocations:
        return Document(revisions)
    revocation = max(revocations, key=lambda it: (it.revoked_at or it.sent, precedence(it)))
    if not newest.document_id.startswith(JMA_PREFIX):
        return Document(revisions, revocation)
    # JMA uses one key for years, and the next storm's warning is not what was revoked.
    if is_past_drill(replace(newest, issued=revocation.issued), newest.issued):
        return Document(revisions)
    through = revision_at(revocation.revoked_at or revocation.sent)
    return Document(revisions, revocation if newest.revision <= through else None, through)


def _reach(revocation: Message) -> tuple[str, ...]:
    if revocation.is_drill:
        return (revocation.status,)
    return "actual", "exercise", "test", "system"
