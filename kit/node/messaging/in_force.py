"""What is in force here, and how every other document stands."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from kit.alerts import documents, lifecycle, wording
from kit.alerts.documents import Document
from kit.alerts.locality import Audience, Locality
from kit.alerts.message import Message, Wording
from kit.alerts.phrasebook import Phrasebook, nearest_language
from kit.alerts.standing import Standing
from kit.node.gateway import terms
from kit.node.home import Node
from kit.node.messaging import message_store
from kit.trust.roster import DISTRICT_DIGITS, Member
from kit.words import Refusal, typed

# Fewer characters of an ID than this are more likely a slip than a choice.
_SHORTEST_PREFIX = 4
_MOST_EARLIER = 6


@dataclass(frozen=True)
class Alert(Standing):
    via: tuple[str, ...] = ()
    book: Phrasebook = field(default_factory=Phrasebook, compare=False, repr=False)

    def wording(self, language: str) -> Wording:
        """What it says here, in one of the seven languages."""
        if (known := nearest_language(language)) is None:
            raise ValueError(f"no phrases in {language!r}")
        return wording.in_language(self, wording.Voice(self.book, known))


def list_alerts(node: Node, *, everything: bool = False, at: datetime | None = None) -> list[Alert]:
    """What is in force here, gravest first; with `everything`, the other documents after."""
    return [
        alert
        for alert in _judge(node, at)
        if not alert.is_echo and (everything or alert.state == "in_force")
    ]


def live_alerts(node: Node, supposing: Message | None = None) -> list[Alert]:
    """What is in force or scheduled, or would be with one more message."""
    return [it for it in with_more(node, [supposing] if supposing else []) if it.is_live]


def with_more(node: Node, more: Sequence[Message], latest: datetime | None = None) -> list[Alert]:
    """Every document, were these stored too. What is for a set time begins by `latest`."""
    return [it for it in _judge(node, None, more, latest) if not it.is_echo]


def live_names(alert: Alert) -> list[str]:
    """The districts under an order, or the shelters that are open."""
    return [it.name for it in alert.regions if it.scheme == "local" and not it.grade.lifted]


def find_alert(node: Node, document: str) -> Alert:
    """By a document's ID, or by a beginning that only one has."""
    alerts = _judge(node, None)
    ids = {
        it.newest.distribution_id: _names(it) for it in documents.gather(message_store.load(node))
    }
    named = [(alert, ids.get(alert.message.distribution_id, set())) for alert in alerts]
    found = [alert for alert, names in named if document in names]
    if not found and len(document) >= _SHORTEST_PREFIX:
        found = [alert for alert, names in named if any(it.startswith(document) for it in names)]
        if len(found) > 1:
            raise Refusal("alert.ambiguous", document=document)
    if not found:
        raise Refusal("alert.unknown", document=document)
    return found[0]


def document_of(node: Node, message: Message) -> Document:
    every = documents.gather(message_store.related(node, message))
    return next(
        it for it in every if message.distribution_id in (m.distribution_id for m in it.messages)
    )


def as_it_stood(node: Node, alert: Alert) -> list[Alert]:
    """What each earlier revision said here, but for any that was corrected or taken down."""
    document, here = document_of(node, alert.message), locality_of(node, node.member)
    revisions, earlier = document.revisions, []
    for count in range(max(1, len(revisions) - _MOST_EARLIER), len(revisions)):
        message, following = revisions[count - 1 : count + 1]
        is_withdrawn = following.reason or following.type == "cancel"
        if not is_withdrawn and message.revision > document.revoked_through:
            earlier += [
                Alert(**vars(replace(it, state="expired", on_screen=False)), book=alert.book)
                for it in lifecycle.judge([message], here, message.sent)
                if it.state == "in_force"
            ]
    return earlier


def alert_of(node: Node, message: Message) -> Alert:
    """How this message's document stands now."""
    alerts = {alert.message.distribution_id: alert for alert in _judge(node, None)}
    return alerts[document_of(node, message).newest.distribution_id]


def districts_of(node: Node, member: Member) -> frozenset[str]:
    """Their codes. It may have been enrolled by a name or a code, before the town had a list."""
    given = set(map(typed.fold, member.districts))
    listed = {it.code for it in node.roster.districts if typed.fold(it.name) in given}
    return frozenset(given | listed | {it.zfill(DISTRICT_DIGITS) for it in given})


def phrasebook(node: Node) -> Phrasebook:
    return Phrasebook(node.roster.phrases)


def _names(document: Document) -> set[str]:
    return {name for message in document.revisions for name in documents.names_of(message)}


def _judge(
    node: Node, at: datetime | None, more: Sequence[Message] = (), latest: datetime | None = None
) -> list[Alert]:
    # Read first: a message that another process adds meanwhile has its path by then too.
    messages, now, book = message_store.load(node), node.now(), phrasebook(node)
    if node.member.role == "gateway" and terms.read(node).has_left:
        return []  # this home will never hear of their end
    messages += more
    via: dict[str, list[str]] = defaultdict(list)
    for distribution_id, path in node.db.execute("SELECT * FROM arrivals ORDER BY rowid"):
        via[distribution_id].append(path)
    return [
        Alert(**vars(standing), via=tuple(via[standing.message.distribution_id]), book=book)
        for standing in lifecycle.judge(
            messages, locality_of(node, node.member), at or now.surely, at or latest or now.latest
        )
    ]


def locality_of(node: Node, member: Member) -> Locality:
    town = message_store.town_locality(node)
    if member.role not in ("shelter", "receiver"):
        return town
    groups = frozenset({member.id, *member.groups})
    return replace(town, audience=Audience(districts_of(node, member), groups))
