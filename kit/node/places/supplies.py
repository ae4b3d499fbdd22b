"""What a shelter asks HQ for, and HQ's answer. Both are events about the place."""

import re
import secrets
from dataclasses import dataclass, replace
from datetime import datetime

from kit.node import clock
from kit.node.home import Node
from kit.node.rolls import histories, writing
from kit.node.rolls.writing import Deed
from kit.roll import dating, events
from kit.roll.dating import Boots
from kit.roll.events import Event, Words
from kit.words import Refusal, typed

ITEMS = (
    "water", "food", "medicine", "nurse", "blankets", "toilets", "baby", "hygiene", "power",
    "other",
)  # fmt: skip
URGENCIES = ("now", "today", "later")
VERDICTS = ("coming", "unavailable", "noted")
MAX_COUNT = 1_000_000
_MAX_TEXT = 500


@dataclass(frozen=True)
class Supply:
    id: str
    shelter: str
    place: str
    item: str
    amount: int
    urgency: str
    note: str
    asked: datetime | None  # with a doubtful clock, no earlier than this
    verdict: str | None = None
    answer: str = ""
    answered: datetime | None = None
    met: bool = False


def ask(node: Node, item: str, amount: str, urgency: str, note: str = "") -> Deed:
    if counted := re.fullmatch(r"([0-9,]+) ?([^\W\d]+)", typed.half_width(amount)):  # 20箱
        amount, note = counted[1], f"{counted[0]} {note}"
    words = Words(
        item=typed.choice(item, ITEMS),
        urgency=typed.choice(urgency, URGENCIES),
        text=typed.field("note", note, _MAX_TEXT, required=item == "other"),
    )
    count = typed.number("amount", amount, 1, MAX_COUNT)
    with writing.pen(node) as pen:
        pen.write(events.REQUESTED, pen.place, other=secrets.token_hex(8), count=count, words=words)
    return pen.deed


def answer(node: Node, wanted: str, verdict: str, text: str = "") -> Deed:
    node.require_role("home.hq_only", "hq")
    text = typed.field("text", text, _MAX_TEXT, required=False)
    words = Words(verdict=typed.choice(verdict, VERDICTS), text=text)
    with writing.pen(node) as pen:
        it = find(node, wanted)
        pen.write(events.ANSWERED, it.place, place=it.place, other=it.id, words=words)
    return pen.deed


def settle(node: Node, wanted: str) -> Deed:
    """It has come, or is no longer needed."""
    with writing.pen(node) as pen:
        it = find(node, wanted)
        pen.write(events.MET, it.place, place=it.place, other=it.id)
    return pen.deed


def find(node: Node, wanted: str) -> Supply:
    found = typed.by_id(wanted, list_supplies(node), lambda it: it.id)
    if len(found) != 1:
        raise Refusal("supply.unknown", request=wanted)
    return found[0]


def list_supplies(node: Node) -> list[Supply]:
    """Those still wanted first; then those with no answer, the most urgent, and the oldest."""
    writing.require_roll(node)
    places, boots = node.roster.places, histories.boots(node)
    history = histories.of(node, places)
    said = [it for it in events.standing(history).values() if it.other and it.place == it.person]
    listed = {
        (it.place, it.other): _asked(it, places[it.place].name, boots)
        for it in said
        if it.kind == events.REQUESTED
    }
    for event in said:
        if (it := listed.get(key := (event.place, event.other))) and event.kind == events.MET:
            listed[key] = replace(it, met=True)
        elif it and event.kind == events.ANSWERED and event.words:
            at, words = _time(event, boots), event.words
            listed[key] = replace(it, verdict=words.verdict, answer=words.text, answered=at)
    return sorted(
        listed.values(), key=lambda it: (it.met, bool(it.verdict), URGENCIES.index(it.urgency))
    )


def _asked(event: Event, shelter: str, boots: Boots) -> Supply:
    words = event.words or Words()
    # A word from a later release must not hide a request.
    item = words.item if words.item in ITEMS else "other"
    note = words.text if item == words.item else f"{words.item} {words.text}".strip()
    urgency = words.urgency if words.urgency in URGENCIES else URGENCIES[0]
    asked = _time(event, boots)
    return Supply(event.other or "", shelter, event.place, item, event.count, urgency, note, asked)


def _time(event: Event, boots: Boots) -> datetime | None:
    return clock.if_possible(dating.time_of(event, boots).unix_ms)
