"""What a set of messages means, in one place at one time.

The answer depends on the set alone, never on the order or the number of times they came.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta

import msgspec

from kit.alerts import blocks, documents, grades, overlaps
from kit.alerts.documents import Document
from kit.alerts.grades import GRADES, INFORMATION
from kit.alerts.kinds import KINDS
from kit.alerts.locality import Locality
from kit.alerts.message import Message
from kit.alerts.standing import Standing

# Further back than this, someone is asking how things stood when a message was first sent.
_CLOCK_SLACK = timedelta(days=1)
_LONGEST_CAP = max(kind.life.cap for kind in KINDS.values() if kind.life.cap)


def judge(
    messages: Iterable[Message], locality: Locality, at: datetime, latest: datetime | None = None
) -> list[Standing]:
    """Every document: those in force first, and the gravest of them first.

    A doubtful clock gives a span. Things end by its start, `at`, and begin by its end, `latest`.
    """
    alone = []
    for document in documents.gather(messages):
        standing = _judge(document, locality, at, latest or at)
        is_prefectures = document.towns_copy(document.newest).prefecture
        alone.append(replace(standing, is_prefectures=True) if is_prefectures else standing)
    resolved = overlaps.resolve(alone, locality)
    ranked = [replace(it, grade=locality.ranked(it.grade)) for it in resolved]
    return sorted(ranked, key=order)


def is_history(document: Document, locality: Locality, at: datetime) -> bool:
    """Whether it is over even for a node that hears no more of it.

    An update or a cancellation may have cut short a revision that is not here. Every node waits
    that one out, even one that has it, so that all give the document up together.
    """
    is_revised = any(message.type != "report" for message in document.revisions)
    return has_run_out(document, locality, at - _LONGEST_CAP if is_revised else at)


def has_run_out(document: Document, locality: Locality, at: datetime) -> bool:
    """What lasts until it is lifted never has: an old stick could bring it without its lift."""

    def is_over(message: Message) -> bool:
        if message.revokes or message.outdates:
            return False
        if KINDS[message.kind].life.until_lifted and not message.is_drill:
            return False
        end = _end_of_life(message, at, locality.start_of(message), in_force=True)
        return end is not None and at >= end

    return all(map(is_over, document.revisions))


def _judge(document: Document, locality: Locality, at: datetime, latest: datetime) -> Standing:
    revisions = tuple(blocks.here_and_now(it, locality, at) for it in document.revisions)
    document, message = replace(document, revisions=revisions), revisions[-1]
    if document.revoked or message.revokes:
        return Standing(message, "cancelled" if document.revoked else "expired")
    if not document.concerns(locality):
        return Standing(message, "cancelled" if message.type == "cancel" else "elsewhere")
    start = locality.start_of(message)
    has_begun = start is None or start <= latest
    deciding = document.deciding(locality)
    grade = None if deciding.type == "cancel" else locality.grade_of(deciding)
    if grade is None or grade.lifted:
        standing = _ended(document, locality, at)
        return standing if has_begun else replace(standing, on_screen=False, is_moot=True)

    end = _end_of_life(message, at, start, in_force=True)
    standing = Standing(message, "in_force", grade, locality.regions_of(deciding), start, end)
    if end and at >= end:
        return replace(standing, state="expired")
    return replace(standing, on_screen=True) if has_begun else replace(standing, state="scheduled")


def _ended(document: Document, locality: Locality, at: datetime) -> Standing:
    """Lifted here or cancelled, and announced for as long as that is news."""
    message, revisions = document.newest, document.revisions
    said = [None if it.type == "cancel" else locality.grade_of(it) for it in revisions]
    named = [index for index, grade in enumerate(said) if grade]
    last = revisions[named[-1]] if named else message
    grade, regions = locality.grade_of(last) or INFORMATION, locality.regions_of(last)
    raised = [index for index in named if (it := said[index]) and not it.lifted]
    ending = message
    if message.type != "cancel":
        # Later revisions about other places do not make the lift news again.
        ending = revisions[raised[-1] + 1] if raised else last
    was_dropped = not grade.lifted
    if was_dropped:
        grade = GRADES["tsunami_lifted"] if message.kind == "tsunami" else grades.lift(grade)
        regions = tuple(
            msgspec.structs.replace(
                it, grade=grade if message.kind == "tsunami" else grades.lift(it.grade)
            )
            for it in regions
            if not it.grade.lifted
        )
    end = _end_of_life(ending, at, None, in_force=False)
    is_news = end is not None and at < end
    if message.type == "cancel":
        if message.kind == "cap":  # its cancellation may have no words but an identifier
            message = replace(message, title=last.title, wordings=last.wordings)
        return Standing(message, "cancelled", grade, regions, end=end, on_screen=is_news)
    # Only in these does leaving us out mean all clear. A river may have risen somewhere else.
    means_it = not was_dropped or message.kind in ("tsunami", "weather", "landslide", "volcano")
    if message.kind == "river_flood" and not raised:
        means_it = False  # its lift names the whole prefecture
    lifted = Standing(message, "lifted", grade, regions, end=end, is_moot=not means_it)
    return replace(lifted, on_screen=is_news and means_it)


def _end_of_life(
    message: Message, at: datetime, start: datetime | None, *, in_force: bool
) -> datetime | None:
    life = KINDS[message.kind].life
    if message.is_drill:
        # An old drill that HQ plays again is a new drill, from then on.
        since = message.issued if at > message.issued - _CLOCK_SLACK else message.sent
        end = max(since, start or since) + life.drill
        return min(end, message.valid_until or end) if message.form else end
    if in_force and life.until_lifted:
        return message.valid_until
    since = max(filter(None, (message.reported, message.lasts_until, start)))
    end = message.valid_until + life.grace if message.valid_until else since + life.usual
    return end if life.cap is None else min(end, since + life.cap)


def order(standing: Standing) -> tuple[bool, bool, int, float, str, str]:
    message = standing.message
    return (
        standing.state != "in_force",
        message.status != "actual",
        standing.grade.rank,
        -message.sent.timestamp(),
        message.document_id,
        message.status,
    )
