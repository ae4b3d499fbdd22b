"""Answers to HQ's question, and the calls for help among them. Both travel as events."""

import secrets
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime

import msgspec

from kit.node import clock
from kit.node.answering import questions
from kit.node.answering.questions import Question
from kit.node.home import Node
from kit.node.membership import enrolment
from kit.node.rolls import finding, histories, people_table, writing
from kit.roll import dating, events, replies
from kit.roll.events import Event, Reply
from kit.roll.replies import CHOICES, HELP, Said
from kit.words import Refusal, typed

MAX_TEXT = 200
# The same answer again within this is a double tap. Later, it is someone calling again.
_REPEAT_MS = 60_000
_HAS_REPLY = """instr(line, '"reply":{')"""  # as its index has it


@dataclass(frozen=True)
class Call:
    """One respondent's calls for help. A later answer does not close it: only staff do."""

    id: str
    name: str  # empty if it is anonymous
    protected: bool
    via: str  # the shelter or the household whose node took it
    district: str
    text: str
    at: datetime | None  # with a doubtful clock, no earlier than this
    answer: str  # their latest
    drill: bool
    by_radio: bool  # so its words may be cut, until the ferry comes
    dealt_with: bool


def answer(
    node: Node,
    question: Question,
    choice: str,
    *,
    person: str = "",
    household: str = "",
    district: str = "",
    text: str = "",
    phone: str = "",
    origin: str = "",
) -> Reply:
    """For someone on the roll, a household, or with neither, anonymously.

    `phone` is whatever an anonymous respondent will give again, to change their answer.
    """
    node.require_role("answers.wrong_role", "hq", "shelter", "receiver")
    # Somebody in danger may press the button just after the question has ended.
    if typed.choice(choice, CHOICES) != HELP and not question.is_open:
        raise Refusal("answers.closed")
    reply = Reply(
        question.key,
        choice,
        question.is_drill,
        district=enrolment.find_district(node, district).code if district.strip() else "",
        text=typed.field("note", text, MAX_TEXT, required=False),
    )
    with writing.pen(node, needs_roll=False) as pen:
        respondent, reply = _identified(node, reply, person.strip(), household.strip())
        if not respondent:
            respondent = f"phone {phone or secrets.token_hex(16)}"
            reply = msgspec.structs.replace(reply, origin=origin)
        subject = replies.subject_of(question.key, respondent)
        if not _is_repeat(histories.of(node, [subject]), reply, pen.stamp):
            pen.write(events.REPLIED, subject, reply=reply)
    return reply


def read(node: Node) -> list[Said]:
    """Every answer that is known here, in order."""
    return _said(node, _history(node))


def mark(node: Node) -> object:
    """Cheap, and changes whenever the answers do."""
    query = (
        f"SELECT count(*), max(rowid), (SELECT count(*) FROM radioed_calls)"
        f" FROM events INDEXED BY events_with_reply WHERE {_HAS_REPLY}"
    )
    return node.db.execute(query).fetchall(), node.roster.incident.id


def list_calls(node: Node) -> list[Call]:
    """The open first, and real before drills. Then the named, and the longest waiting.

    An address's second call comes after every other's first, so that a flood buries nobody.
    """
    history = _history(node)
    dealt, turns = replies.dealt_through(history), Counter[tuple[bool, str, str]]()
    ranked = []
    for said in replies.by_subject(_said(node, history)).values():
        if calls := [it for it in said if it.reply.choice == HELP]:
            waiting = [it for it in calls if replies.is_open(it, dealt)]
            call = _call(node, waiting or calls, said[-1], dealt_with=not waiting)
            source = (call.dealt_with, calls[0].node, calls[0].reply.origin)
            turns[source] += bool(calls[0].reply.origin)
            turn = max(turns[source], 1)
            ranked.append(((call.dealt_with, call.drill, not call.name, turn), call))
    return [call for _, call in sorted(ranked, key=lambda it: it[0])]


def count_open_calls(node: Node) -> int:
    """Real ones, that this node's staff should act on."""
    calls = list_calls(node) if node.member.place else []
    return sum(not (it.dealt_with or it.drill) for it in calls)


def deal_with(node: Node, wanted: str, *, undo: bool = False) -> Call:
    """It covers only the calls that are known here: one that is still on its way opens it again."""
    with writing.pen(node) as pen:
        found = typed.by_id(wanted, list_calls(node), lambda it: it.id)
        if len(found) != 1:
            raise Refusal("answers.unknown_call", call=wanted)
        calls = (it for it in read(node) if it.subject == found[0].id and it.reply.choice == HELP)
        for it in {(it.place, it.node): it for it in calls}.values():
            taker, count = replies.mark_of(it)
            pen.write(
                events.DEALT_WITH,
                it.subject,
                place=it.place,
                other=taker,
                count=0 if undo else count,
                reply=Reply(it.reply.question),
            )
    return replace(found[0], dealt_with=not undo)


def calls_to_send(node: Node) -> list[bytes]:
    """The latest word of each open call made here, for the radio. Real and named ones first."""
    history = _history(node)
    dealt = replies.dealt_through(history)
    own = {
        it.subject: replies.pack(it)
        # By its stamp alone, since learning the time must not change a packet.
        for it in _from_events(history, dating.NOTHING_LEARNED)
        if it.node == node.id and it.reply.choice == HELP and replies.is_open(it, dealt)
    }
    return [own[it.id] for it in list_calls(node) if it.id in own] if own else []


def take_call(hq: Node, sender_id: str, data: bytes) -> None:
    """A packet of `calls_to_send`, from a node that the caller has authenticated."""
    hq.require_role("home.hq_only", "hq")
    if (sender := hq.roster.members.get(sender_id)) is None:
        raise Refusal("ferry.unknown_sender", node=sender_id)
    if sender_id in hq.roster.revoked:
        raise Refusal("answers.revoked", name=sender.name)
    call = replies.unpack(data, sender_id, sender.place or sender_id)
    is_own = call.subject == replies.subject_of(call.reply.question, sender_id)
    if not (sender.role == "shelter" or (sender.role == "receiver" and is_own)):
        raise Refusal("answers.not_its_own", name=sender.name)
    begins = bytes.fromhex(call.reference)
    with hq.transaction():
        hq.db.execute(
            "INSERT OR IGNORE INTO radioed_calls SELECT ?, ?, ?"
            " WHERE NOT EXISTS (SELECT 1 FROM erased WHERE id BETWEEN ? AND ?)",
            [sender_id, data, hq.roster.incident.id, begins, begins.ljust(32, b"\xff")],
        )


def district_of(node: Node, reply: Reply) -> str:
    """Its name: as it was given, or else the household's own."""
    if reply.district:
        listed = (it.name for it in node.roster.districts if it.code == reply.district)
        return next(listed, reply.district)
    household = node.roster.members.get(reply.household) if reply.household else None
    return next(iter(household.districts), "") if household else ""


def _identified(node: Node, reply: Reply, person: str, household: str) -> tuple[str, Reply]:
    """Who is answering, or "", and the reply in their name."""
    named = msgspec.structs.replace
    if node.member.role == "receiver":
        if person or household:
            raise Refusal("answers.only_own_household")
        return node.id, named(reply, name=node.member.name, household=node.id)
    if person and household:
        raise Refusal("answers.one_respondent")
    if person:
        record = finding.one(node, person)
        return record.id, named(reply, name=record.name, person=record.id)
    if not household:
        return "", reply
    name = enrolment.checked_name(household)
    receivers = [it for it in node.roster.in_service() if it.role == "receiver"]
    if any(typed.fold(name) in (typed.fold(it.name), it.id) for it in receivers):
        member = enrolment.find_member(node, name)
        return member.id, named(reply, name=member.name, household=member.id)
    return f"{node.member.place} {reply.district} {typed.fold(name)}", named(reply, name=name)


def _is_repeat(history: events.History, reply: Reply, now: events.Stamp) -> bool:
    last = next(reversed(events.in_order(history).values()), None)
    if last is None or last.reply != reply or last.stamp.boot != now.boot:
        return False
    return now.uptime_ms - last.stamp.uptime_ms < _REPEAT_MS


def _history(node: Node) -> dict[bytes, Event]:
    """HQ also reads what first came after its incident was closed: it may be a real call."""
    if not questions.takes_answers(node):
        return {}
    rows = node.db.conn.execute(
        f"SELECT id, line FROM events INDEXED BY events_with_reply WHERE {_HAS_REPLY}"
        " AND (? OR incident = ?)",
        [node.is_hq, node.roster.incident.id],
    )
    return {name: events.decode(line) for name, line in rows}


def _from_events(history: events.History, boots: dating.Boots) -> list[Said]:
    return replies.in_order(
        Said(
            events.reference(name),
            it.person,
            it.node,
            it.place,
            it.step,
            max(0, dating.time_of(it, boots).unix_ms),
            it.reply,
        )
        for name, it in history.items()
        if it.kind == events.REPLIED and it.reply
    )


def _said(node: Node, history: events.History) -> list[Said]:
    known = {(it.node, it.reference): it for it in _from_events(history, histories.boots(node))}
    for sender_id, packet in node.db.execute("SELECT node, packet FROM radioed_calls").fetchall():
        sender = node.roster.members[sender_id]
        call = replies.unpack(packet, sender_id, sender.place or sender_id)
        if sender.role == "receiver":
            reply = msgspec.structs.replace(call.reply, name=sender.name, household=sender_id)
            call = replace(call, reply=reply)
        known.setdefault((sender_id, call.reference), call)
    return replies.in_order(known.values())


def _call(node: Node, calls: list[Said], latest: Said, *, dealt_with: bool) -> Call:
    last, members = calls[-1], node.roster.members
    record = people_table.get(node, last.reply.person) if last.reply.person else None
    return Call(
        id=last.subject,
        name=record.name if record else last.reply.name,
        protected=bool(record and record.protected),
        via=members[last.node].name if last.node in members else last.node,
        district=next(filter(None, (district_of(node, it.reply) for it in calls[::-1])), ""),
        text=" / ".join(dict.fromkeys(it.reply.text for it in calls[::-1] if it.reply.text)),
        at=clock.if_possible(calls[0].unix_ms),
        answer=latest.reply.choice,
        drill=all(it.reply.drill for it in calls),  # no other node's word makes a real call a drill
        by_radio=last.by_radio,
        dealt_with=dealt_with,
    )
