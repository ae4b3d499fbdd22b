"""A gateway's signed word to one town on what went on air, and why the rest did not.

Each tells all and replaces its last, so it may come by the backbone, a link or a ferry.
"""

from datetime import datetime
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from dtn.bundle import Bundle
from kit import words
from kit.node import clock, log
from kit.node.exchange.last_words import LastWords
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.node.messaging import message_store
from kit.trust.roster import Member
from kit.words import Phrase, Refusal, phrase

VERSION = 1
MOST_MESSAGES = 500

# Of the town as a whole. Unless it is on air, that is why its messages are not.
TownState = Literal["on_air", "standing_by", "off_air", "town_stopped", "revoked"]
State = (
    TownState
    | Literal["queued", "shared", "stopped", "too_large", "elsewhere", "unreadable", "ended"]
)
GOING = ("queued", "on_air", "shared")
# What another gateway might do better.
REFUSALS = ("stopped", "too_large", "unreadable")
FAILURES = ("off_air", "town_stopped", "revoked", *REFUSALS)

# Not a fixed list, so that HQ can still read the word of a gateway that is newer.
_Word = Annotated[str, Meta(max_length=32)]


class Airing(msgspec.Struct, frozen=True, omit_defaults=True):
    state: _Word
    unix_ms: int | None = None  # when a receiver could first have had it
    left_out: Annotated[int, Meta(ge=0, le=2**16)] = 0  # attachments, for the size limit

    @property
    def at(self) -> datetime | None:
        return clock.if_possible(self.unix_ms)


class Report(msgspec.Struct, frozen=True, omit_defaults=True):
    version: Annotated[int, Meta(le=VERSION)]
    count: Annotated[int, Meta(ge=0, lt=2**47)]
    state: _Word
    kilobytes: Annotated[int, Meta(ge=0, le=2**31)]  # the town's limit
    messages: Annotated[dict[str, Airing], Meta(max_length=MOST_MESSAGES)]  # by distribution ID
    updates_left_out: Annotated[int, Meta(ge=0, le=2**16)] = 0  # for the size limit


_WORDS = LastWords(Service.AIRINGS, "airings", Report)
latest, bundle = _WORDS.latest, _WORDS.bundle


def tell(
    town: Node,
    state: TownState,
    kilobytes: int,
    messages: dict[str, Airing],
    *,
    is_news: bool,
    updates_left_out: int = 0,
) -> None:
    """If it is news. What has left the air is still told of, for as long as there is room."""
    last = latest(town, town.id)
    past = {
        name: Airing("ended", it.unix_ms)
        for name, it in (last.messages if last else {}).items()
        if name not in messages
    }
    told = dict([*messages.items(), *list(past.items())[: MOST_MESSAGES // 10]][:MOST_MESSAGES])
    report = Report(VERSION, last.count if last else 0, state, kilobytes, told, updates_left_out)
    if report == last and not is_news:
        return
    # From the clock, so that a gateway restored from a backup outranks its lost self.
    count = max(last.count + 1 if last else 0, clock.to_unix_ms(town.now().latest))
    with town.transaction():
        _WORDS.post(town, msgspec.structs.replace(report, count=count))
        _log(town, town.member, last, report)


def take(node: Node, sender: Member, carrier: Bundle, body: bytes) -> None:
    if sender.role != "gateway":
        raise Refusal("gateway.not_a_gateway", node=sender.id)
    last = latest(node, sender.id)
    _WORDS.take(node, sender.id, carrier, body)
    is_heeded = node.is_hq and sender.id not in node.roster.revoked
    if is_heeded and (report := latest(node, sender.id)):
        _log(node, sender, last, report)


def named(state: str) -> Phrase:
    key = f"airing.{state}"
    return phrase(key) if words.exists(key) else phrase("update.said", text=state)


def describe(airing: Airing) -> Phrase:
    said = named("superseded" if airing.state == "ended" and not airing.at else airing.state)
    if airing.at:
        said = phrase("gateway.aired_at", state=said, at=clock.second(airing.at))
    if airing.left_out:
        said = phrase("gateway.left_out", state=said, count=airing.left_out)
    return said


def of_updates(gateway: Member, report: Report) -> Phrase:
    values = {"count": report.updates_left_out, "kilobytes": report.kilobytes}
    return phrase("gateway.updates_left_out", gateway=gateway.name, **values)


def _log(node: Node, gateway: Member, last: Report | None, report: Report) -> None:
    if last is None or last.state != report.state:
        log.write(node, phrase("gateway.is_now", gateway=gateway.name, state=named(report.state)))
    if report.updates_left_out > (last.updates_left_out if last else 0):
        log.write(node, of_updates(gateway, report))
    before = last.messages if last else {}
    news = {name: it for name, it in report.messages.items() if before.get(name) != it}
    for message in message_store.load(node, news):
        if (airing := news[message.distribution_id]).state != "queued":
            log.message(node, "gateway.airing", message, who=gateway.name, state=describe(airing))
