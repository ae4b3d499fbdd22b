"""Gathering messages into documents. The result depends on the set alone, never on its order.

Only where a town and its prefecture both send one revision does the first to arrive stand for the
two. They say the same, and so nothing that has been shown or sounded changes when the second comes.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from kit.alerts import copies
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
    seconds: tuple[Message, ...] = ()  # another sender's copies of revisions that came first

    @property
    def revoked(self) -> bool:
        return self.revocation is not None

    @property
    def newest(self) -> Message:
        return self.revisions[-1]

    @property
    def messages(self) -> tuple[Message, ...]:
        return self.revisions + self.seconds

    def copies_of(self, message: Message) -> list[Message]:
        """Itself among them, and the first to arrive first."""
        own = message.distribution_id
        return [it for it in self.messages if it.distribution_id == own or _are_copies(it, message)]

    def towns_copy(self, message: Message) -> Message:
        """The one that the town's own HQ signed, if that is here. Every release obeys it."""
        others = (it for it in self.seconds if not it.prefecture and _are_copies(it, message))
        return next(others, message)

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
            return [self.towns_copy(self.newest)] if any(map(locality.grade_of, self.twins)) else []
        # A CAP update may name only the one before it, and then the links between must go too.
        known = names_of(self.newest)
        links = [it for it in self.revisions if it.aliases and _is_link(it, known)]
        # A node that gets only a revision that leaves us out cannot tell that it is ours.
        graded = ((it, said) for it in reversed(self.revisions) if (said := locality.grade_of(it)))
        last, grade = next(graded)
        needed = [*links, *([last] if grade.lifted else []), self.deciding(locality), self.newest]
        if locality.is_prefecture:
            needed = sorted([*needed, *self._last_words()], key=self.revisions.index)
        return list({it.distribution_id: it for it in map(self.towns_copy, needed)}.values())

    def _last_words(self) -> Iterator[Message]:
        """What decides for some one town, and each town's lift for as long as that is news."""
        since = self.newest.sent - KINDS[self.newest.kind].life.usual
        told: set[tuple[str, str]] = set()
        is_decided = False
        for it in reversed(self.revisions):
            if it.revision <= self.revoked_through or (is_decided and it.sent < since):
                return
            fresh = [each for each in it.regions or () if (each.scheme, each.code) not in told]
            decides = not is_decided and (fresh or not it.is_partial)
            if decides or (it.sent >= since and any(each.grade.lifted for each in fresh)):
                yield it
            told |= {(each.scheme, each.code) for each in fresh}
            is_decided = is_decided or not it.is_partial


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
    distinct = list({message.distribution_id: message for message in messages}.values())
    if not any(it.prefecture for it in distinct):
        return _gather(distinct)
    towns = _gather([it for it in distinct if not it.prefecture])
    reserved = {
        name
        for document in towns
        if any(map(copies.reserves, document.revisions))
        for it in document.revisions
        for name in names_of(it)
    }

    def trespasses(it: Message) -> bool:
        return bool(it.prefecture and reserved & {*names_of(it), it.revokes})

    allowed = [it for it in distinct if not trespasses(it)]
    return [*_gather(allowed), *map(_void, filter(trespasses, distinct))]


def _is_link(message: Message, known: set[str]) -> bool:
    return len(names := names_of(message)) > 1 and not names <= known


def _void(message: Message) -> Document:
    """A document by itself, which is never shown and bears on no other."""
    alone = replace(
        message, document_id=message.distribution_id, aliases=(), revokes=None, outdates=()
    )
    return Document((alone,), revocation=alone)


def _gather(distinct: list[Message]) -> list[Document]:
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
    gathered = [_said_once(group, revocations[key]) for key, group in groups.items()]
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


def _are_copies(one: Message, other: Message) -> bool:
    if one.prefecture == other.prefecture or copies.identity(one) != copies.identity(other):
        return False
    return not (is_past_drill(one, other.issued) or is_past_drill(other, one.issued))


def _said_once(group: list[Message], revocations: list[Message]) -> Document:
    if len({it.prefecture for it in group}) == 1:
        return _document(group, revocations)
    firsts: dict[int, list[Message]] = defaultdict(list)
    seconds = []
    for message in sorted(group, key=lambda it: (it.arrival, it.prefecture, it.distribution_id)):
        if any(_are_copies(it, message) for it in firsts[message.revision]):
            seconds.append(message)
        else:
            firsts[message.revision].append(message)
    document = _document([it for each in firsts.values() for it in each], revocations)
    return replace(document, seconds=tuple(seconds))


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
