"""All that a node tells the public, as it stands at one moment. It holds nobody's name."""

import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from kit.alerts.message import Attachment, Wording
from kit.alerts.phrasebook import JAPANESE, Phrasebook
from kit.node import timekeeping
from kit.node.air import health, signals
from kit.node.clock import Now
from kit.node.home import Node
from kit.node.messaging import attachments, in_force, unkept
from kit.node.messaging.in_force import Alert
from kit.node.places import noticeboard, tallies
from kit.node.places.noticeboard import Post
from kit.trust.roster import Roster

# Residents asked to keep five or six.
_MOST_PAST = 20


@dataclass(frozen=True)
class News:
    """Two are equal if a page would say the same of each."""

    roster: Roster
    alerts: tuple[Alert, ...]  # in force, the gravest first; then the lifts that are still news
    past: tuple[Alert, ...]  # the newest first
    at_hand: frozenset[Attachment]  # those of their attachments whose bytes have come
    posts: tuple[Post, ...]
    present: int | None  # at a shelter that can count them
    hq_heard: datetime | None
    reception: bool | None  # whether HQ's heartbeat comes, where a tuner listens for it
    ews: datetime | None  # when a warning signal began that no message accounts for
    minute: datetime
    is_clock_trusted: bool
    now: Now = field(compare=False)
    book: Phrasebook = field(compare=False)


def read(node: Node) -> News:
    now, every = node.now(), unkept.list_alerts(node)
    alerts = tuple(it for it in every if it.on_screen)
    past = _past(node, alerts, [it for it in every if _is_past(it, now)])
    attached = (
        attachment
        for alert in (*alerts, *past)
        if alert.state != "cancelled"
        for attachment in alert.message.attachments
    )
    heard = timekeeping.hq_last_heard(node)
    return News(
        roster=node.roster,
        alerts=alerts,
        past=past,
        at_hand=frozenset(it for it in attached if attachments.has(node, it)),
        posts=tuple(noticeboard.list_posts(node)),
        present=_present(node),
        hq_heard=heard and _to_the_minute(heard),
        reception=health.reception(node),
        ews=signals.unexplained(node, alerts),
        minute=_to_the_minute(now.wall),
        is_clock_trusted=now.trusted,
        now=now,
        book=in_force.phrasebook(node),
    )


def _present(node: Node) -> int | None:
    # Counting may have to write, and a disk that refuses must not take the warnings off the screen.
    with suppress(sqlite3.OperationalError):
        return tallies.count_present(node) if node.member.role == "shelter" else None
    return None


def _past(node: Node, alerts: Sequence[Alert], over: Sequence[Alert]) -> tuple[Alert, ...]:
    """What has ended, and the earlier words of anything. A mere reissue is left out."""
    latest = [*alerts, *_newest(over)]
    revised = (it for it in latest if it.message.revision > 1 and it.state != "cancelled")
    earlier = [it for alert in revised for it in in_force.as_it_stood(node, alert)]
    distinct: dict[tuple[str, Wording], Alert] = {}
    for it in (*latest, *_newest(earlier)):
        distinct.setdefault((it.message.document_id, it.wording(JAPANESE)), it)
    return tuple(_newest(it for it in distinct.values() if not it.on_screen))


def _newest(alerts: Iterable[Alert]) -> list[Alert]:
    return sorted(alerts, key=lambda it: it.message.issued, reverse=True)[:_MOST_PAST]


def _is_past(alert: Alert, now: Now) -> bool:
    """Only what had its time on the screen here: nothing revoked, and nothing for elsewhere."""
    if alert.on_screen or alert.is_moot or alert.end is None:
        return False
    # A lift that is held back, lest it read as all clear, waits until it is no longer news.
    return alert.state == "expired" or (
        alert.state in ("lifted", "cancelled") and alert.end <= now.surely
    )


def _to_the_minute(moment: datetime) -> datetime:
    return moment.replace(second=0, microsecond=0)
