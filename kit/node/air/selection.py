"""What a town wants on air just now, and how often each part should come round."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal

from kit.alerts import documents, lifecycle
from kit.alerts.documents import Document
from kit.alerts.locality import Locality
from kit.alerts.message import Attachment, Message
from kit.alerts.standing import Standing
from kit.broadcast.carousel import Lane
from kit.node import clock
from kit.node.home import Node
from kit.node.membership import roster_entries
from kit.node.messaging import handing_on, message_store
from kit.node.updates import catalogue
from kit.trust import roster

# For so long, a lift or a cancellation comes round as often as what it ended.
ENDING_IS_URGENT = timedelta(minutes=30)
# And for so long at all: a receiver that was switched off still shows what it last heard.
ENDING_STAYS = timedelta(days=30)
# Receivers pay for hearing it. One that was off for longer needs a ferry, or HQ's sending it again.
UPDATE_STAYS = timedelta(days=30)
# Things begin and expire with no new message to say so.
_LOOK_MS = 5_000
# What a node needs to judge and word a message. The rest names people's homes, and stays off air.
_PUBLIC_FACTS = (
    roster.Town,
    roster.Districts,
    roster.Phrases,
    roster.Ranks,
    roster.Readings,
    roster.Succession,
    roster.Prefecture,
)

Kind = Literal["fact", "message", "attachment", "update"]


@dataclass(frozen=True)
class Wanted:
    kind: Kind
    name: str  # the same at every node: a distribution ID, a hash, or a bundle's key
    lane: Lane
    message: Message | None = None
    attachment: Attachment | None = None

    @property
    def is_text(self) -> bool:
        return self.kind in ("fact", "message")


@dataclass(frozen=True)
class Story:
    """What is wanted of one document."""

    document: Document
    standing: Standing
    lane: Lane
    # The newest first, so that no receiver shows an earlier revision meanwhile.
    texts: tuple[Wanted, ...]
    attachments: tuple[Wanted, ...]


@dataclass(frozen=True)
class Selection:
    stories: list[Story]  # the gravest first, and of those the newest
    facts: list[Wanted]
    updates: list[list[Wanted]]  # the parts of each, the newest first

    def __iter__(self) -> Iterator[Wanted]:
        for story in self.stories:
            yield from (*story.texts, *story.attachments)
        yield from self.facts
        yield from (part for parts in self.updates for part in parts)


def stamp(node: Node) -> object:
    """It changes whenever the selection may have."""
    counts = "SELECT (SELECT max(rowid) FROM messages), (SELECT max(rowid) FROM roster)"
    return node.db.execute(counts).fetchall(), tick(node)


def tick(node: Node) -> int:
    """It changes whenever time alone may have changed the selection."""
    # By its ID, so that a gateway's many towns do not all look at once.
    return (node.read_clock().uptime.ms + int(node.id, 16)) // _LOOK_MS


def choose(node: Node) -> Selection:
    now, messages = node.now(), message_store.load(node)
    town, stories = message_store.town_locality(node), []
    standings = lifecycle.judge(messages, town, now.surely, now.latest)
    by_newest = {it.message.distribution_id: it for it in standings}
    for document in documents.gather(messages):
        standing = by_newest[document.newest.distribution_id]
        if (lane := _lane(document, standing, town, now.surely)) is None:
            continue
        sent = reversed(document.worth_sending(town))
        texts = (Wanted("message", it.distribution_id, lane, message=it) for it in sent)
        named = document.newest.attachments if standing.is_live else ()
        files = (Wanted("attachment", it.sha256, lane, attachment=it) for it in named if it.sha256)
        stories.append(Story(document, standing, lane, tuple(texts), tuple(files)))
    stories.sort(key=lambda it: (it.lane, -it.document.newest.issued.timestamp()))
    return Selection(stories, _facts(node), _updates(node, now.surely))


def _lane(document: Document, standing: Standing, town: Locality, now: datetime) -> Lane | None:
    newest = document.newest
    is_real = newest.status == "actual" or (bool(newest.revokes) and not newest.is_drill)
    lane = Lane(_rank(document, town, now)) if is_real else Lane.DRILL
    if standing.is_live:
        return lane
    if now - newest.issued > ENDING_STAYS or lifecycle.is_history(document, town, now):
        return None
    if now - newest.issued <= ENDING_IS_URGENT:
        return lane
    return max(lane, Lane.RANK_6) if standing.on_screen else Lane.BACKGROUND


def _facts(node: Node) -> list[Wanted]:
    facts = [(key, it.fact) for key, it in roster_entries.by_key(node).items()]
    latest = {type(it): key for key, it in facts if isinstance(it, _PUBLIC_FACTS)}
    # A shelter that has only television must hear when a drill begins, and when it ends.
    of_drills = [
        key for key, it in facts if isinstance(it, roster.Incident) and (it.drill or it.ends)
    ]
    return [Wanted("fact", key, Lane.BACKGROUND) for key in (*latest.values(), *of_drills[-1:])]


def _updates(node: Node, now: datetime) -> list[list[Wanted]]:
    """Each part is the very bundle that a ferry has, so the two add up."""
    return [
        [Wanted("update", key, Lane.UPDATE) for key in catalogue.keys_of(node, header)]
        for header in (it.header for it in reversed(catalogue.read(node)))
        if now - clock.to_datetime(header.sent_ms) <= UPDATE_STAYS
    ]


def _rank(document: Document, town: Locality, now: datetime) -> int:
    """A telegram about other coasts often follows our lift, and must not slow it down."""
    revisions = document.revisions
    recent = (n for n, it in enumerate(revisions, 1) if now - it.issued <= ENDING_IS_URGENT)
    stages = (replace(document, revisions=revisions[:n]) for n in recent)
    return min(handing_on.rank(it, town) for it in (document, *stages))
