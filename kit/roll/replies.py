"""Answers to HQ's question: whose they are, which calls are open, and a call's form for radio.

packet: CBOR [version, reference, subject, question, step, minute, drill, district, name, text]
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated

import cbor2
import msgspec

from dtn import cbor
from kit.roll import events
from kit.roll.events import Event, Reply
from kit.words import Refusal

EVACUATING, STAYING, HELP = CHOICES = ("evacuating", "staying", "help")
PACKET_VERSION = 1
MAX_PACKET_BYTES = 120  # which leaves a LoRa packet room for its own header and tag
_NAME_BYTES, _DISTRICT_BYTES = 24, 12
_MINUTE_MS = 60_000

_EightBytes = Annotated[bytes, msgspec.Meta(min_length=8, max_length=8)]


@dataclass(frozen=True)
class Said:
    """One answer, from its event or from the radio."""

    reference: str
    subject: str
    node: str
    place: str
    step: int
    unix_ms: int  # with a doubtful clock, no earlier than this
    reply: Reply
    by_radio: bool = False


class _Packet(msgspec.Struct, array_like=True):
    version: int
    reference: _EightBytes
    subject: Annotated[bytes, msgspec.Meta(min_length=16, max_length=16)]
    question: _EightBytes
    step: events.Count
    minute: events.Count
    drill: bool
    district: str
    name: str
    text: str


def question_key(document: str) -> str:
    return hashlib.sha256(document.encode()).hexdigest()[:16]


def subject_of(question: str, respondent: str) -> str:
    """Every node gives one respondent's answers to one question the same subject."""
    return events.id_from(f"reply {question} {respondent}")


def is_households_own(event: Event, receiver: str) -> bool:
    if not event.node == event.place == receiver or event.support:
        return False
    if event.kind == events.DATED:
        return event.person == receiver
    if event.kind != events.REPLIED or not (reply := event.reply):
        return False
    is_own = reply.household == receiver and not reply.person
    return is_own and event.person == subject_of(reply.question, receiver)


def in_order(said: Iterable[Said]) -> list[Said]:
    return sorted(said, key=lambda it: (it.step, it.unix_ms, it.reference))


def by_subject(said: Iterable[Said]) -> dict[str, list[Said]]:
    grouped = defaultdict[str, list[Said]](list)
    for it in in_order(said):
        grouped[it.subject].append(it)
    return grouped


def dealt_through(history: events.History) -> dict[tuple[str, str, str], int]:
    """By subject, place and the node that took it: staff have dealt with calls below this step."""
    marks = {name: it for name, it in history.items() if it.kind == events.DEALT_WITH}
    return {
        (it.person, it.place, it.other or ""): it.count for it in events.in_order(marks).values()
    }


def mark_of(call: Said) -> tuple[str, int]:
    """The `other` and `count` that deal with it. They fit an event, whatever the call claims."""
    taker = call.node if re.fullmatch(events.ID, call.node) else subject_of("", call.node)
    return taker, min(call.step + 1, events.MAX_COUNT)


def is_open(call: Said, dealt: dict[tuple[str, str, str], int]) -> bool:
    taker, count = mark_of(call)
    return count > dealt.get((call.subject, call.place, taker), 0)


def pack(call: Said) -> bytes:
    """Its words are cut to fit."""
    reply = call.reply
    head = [
        PACKET_VERSION,
        *map(bytes.fromhex, (call.reference, call.subject, reply.question)),
        call.step,
        call.unix_ms // _MINUTE_MS,
        reply.drill,
        _cut(reply.district, _DISTRICT_BYTES),
        "" if reply.household == call.node else _cut(reply.name, _NAME_BYTES),  # HQ knows it
    ]
    room = MAX_PACKET_BYTES - len(cbor2.dumps([*head, ""])) - 1  # a longer text's length
    return cbor2.dumps([*head, _cut(reply.text, room)])


def unpack(data: bytes, node: str, place: str) -> Said:
    try:
        if len(data) > MAX_PACKET_BYTES:
            raise ValueError(f"over {MAX_PACKET_BYTES} bytes")
        match items := cbor.loads(data):
            case [int(version), *_] if version > PACKET_VERSION:
                raise Refusal("file.newer", version=version)
        it = msgspec.convert(items, _Packet, builtin_types=(bytes,))
        if it.version != PACKET_VERSION:
            raise ValueError(f"version {it.version}")
    except ValueError as error:
        raise Refusal("trust.bad_record", detail=error) from error
    reply = Reply(it.question.hex(), HELP, it.drill, it.name, district=it.district, text=it.text)
    unix_ms = it.minute * _MINUTE_MS
    return Said(it.reference.hex(), it.subject.hex(), node, place, it.step, unix_ms, reply, True)


def _cut(text: str, most_bytes: int) -> str:
    if len(encoded := text.encode()) <= most_bytes:
        return text
    return encoded[: most_bytes - len("…".encode())].decode(errors="ignore") + "…"
