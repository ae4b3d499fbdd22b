"""What a set of messages means, in one place at one time.

The answer depends on the set alone, never on the order or the number of times they came.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal

from kit.alerts import areas, tsunami
from kit.alerts.message import INFORMATION, TSUNAMI_FORECAST, Grade, Message, Region

State = Literal["in_force", "lifted", "cancelled", "expired", "elsewhere"]

_USUAL_LIFE = timedelta(hours=48)
_LONGEST_LIFE = timedelta(days=90)
_DRILL_LIFE = timedelta(hours=10)
# These stay up for as long as they are in force, however long that is.
_UNTIL_LIFTED = {TSUNAMI_FORECAST}
_TYPE_ORDER = {"report": 0, "update": 1, "cancel": 2}


@dataclass(frozen=True)
class Locality:
    area: str
    tsunami_regions: tuple[str, ...] = ()

    def gravest_region(self, message: Message) -> Region | None:
        # With none stated, a needless warning costs less than a missed one.
        ours = self.tsunami_regions or tsunami.regions_near(self.area)
        named = [region for region in message.regions or () if region.code in ours]
        return min(named, key=lambda region: region.grade.rank, default=None)

    def is_named_in(self, message: Message) -> bool:
        if message.areas and not any(areas.overlap(area, self.area) for area in message.areas):
            return False
        return message.regions is None or self.gravest_region(message) is not None


@dataclass(frozen=True)
class Standing:
    """A document, by its highest revision."""

    message: Message
    state: State
    grade: Grade = INFORMATION
    region: Region | None = None
    on_screen: bool = False  # in force, or a lift or a cancellation that is still news

    @property
    def wording(self) -> str | None:
        """The key of our own heading, where the message's title would mislead.

        A tsunami telegram's title lists every grade in force in Japan, not the one here.
        """
        if self.message.category != TSUNAMI_FORECAST or self.state == "elsewhere":
            return None
        return "tsunami_cancelled" if self.state == "cancelled" else self.grade.name


def precedence(message: Message) -> tuple[int, datetime, int, int, str]:
    """Orders the revisions of one document. The last term only makes ties fall one way."""
    return (
        message.revision,
        message.sent,
        _TYPE_ORDER[message.type],
        message.serial,
        message.distribution_id,
    )


def concerns(revisions: Iterable[Message], locality: Locality) -> bool:
    """Once any revision has named a place, every later one matters there."""
    return any(map(locality.is_named_in, revisions))


def judge(messages: Iterable[Message], locality: Locality, at: datetime) -> list[Standing]:
    """Every document: those in force first, and the gravest of them first."""
    documents: dict[tuple[str, str], list[Message]] = defaultdict(list)
    for message in messages:
        # Keyed by status too, so that no drill replaces something real.
        documents[message.document_id, message.status].append(message)
    alone = {key: _judge_alone(revisions, locality, at) for key, revisions in documents.items()}
    warnings_up = {
        (standing.message.category, standing.message.status)
        for standing in alone.values()
        if standing.state == "in_force" and standing.message.category in _UNTIL_LIFTED
    }

    def among_the_rest(standing: Standing) -> Standing:
        message = standing.message
        if standing.state == "in_force":
            leader = alone.get((message.follows or "", message.status))
            if leader and leader.state != "in_force":
                return replace(standing, state="lifted", on_screen=False)
        elif (message.category, message.status) in warnings_up:
            # "Lifted" for one earthquake, beside a warning for the next, reads as all clear.
            return replace(standing, on_screen=False)
        return standing

    return sorted(map(among_the_rest, alone.values()), key=_order)


def _judge_alone(revisions: Sequence[Message], locality: Locality, at: datetime) -> Standing:
    message = max(revisions, key=precedence)
    ours = concerns(revisions, locality)
    is_news = at < _end_of_life(message, at)
    if message.type == "cancel":
        return Standing(message, "cancelled", on_screen=ours and is_news)
    if not ours:
        return Standing(message, "elsewhere")
    region = locality.gravest_region(message)
    if not locality.is_named_in(message):
        dropped = tsunami.LIFTED if message.category == TSUNAMI_FORECAST else INFORMATION
        return Standing(message, "lifted", dropped, on_screen=dropped.lifted and is_news)
    grade = region.grade if region else message.grade
    if grade.lifted:
        return Standing(message, "lifted", grade, region, on_screen=is_news)
    if is_news or (message.status == "actual" and message.category in _UNTIL_LIFTED):
        return Standing(message, "in_force", grade, region, on_screen=True)
    return Standing(message, "expired", grade, region)


def _end_of_life(message: Message, at: datetime) -> datetime:
    if message.status in ("exercise", "test"):
        # An old drill telegram that HQ plays again is a new drill, from then on.
        return (message.issued if message.issued <= at else message.sent) + _DRILL_LIFE
    stated = message.valid_until or message.reported + _USUAL_LIFE
    return min(stated, message.reported + _LONGEST_LIFE)


def _order(standing: Standing) -> tuple[bool, bool, int, float, str, str]:
    message = standing.message
    return (
        standing.state != "in_force",
        message.status != "actual",
        standing.grade.rank,
        -message.sent.timestamp(),
        message.document_id,
        message.status,
    )
