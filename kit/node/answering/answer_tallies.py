"""How a question has been answered: by district, and who is silent."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime

from kit.node import clock
from kit.node.answering import answers, questions
from kit.node.answering.questions import Question
from kit.node.home import Node
from kit.node.messaging import in_force
from kit.node.rolls import histories
from kit.roll.replies import CHOICES, Said


@dataclass(frozen=True)
class Row:
    district: str  # empty if none was given
    evacuating: int = 0
    staying: int = 0
    help: int = 0
    anonymous: int = 0  # of those three
    silent: int = 0


@dataclass(frozen=True)
class Answered:
    name: str  # empty if it is anonymous
    anonymous: bool
    answer: str
    district: str
    via: str
    text: str
    at: datetime | None


@dataclass(frozen=True)
class Silent:
    node: str
    role: str
    name: str
    district: str


@dataclass(frozen=True)
class Results:
    total: Row
    districts: list[Row]
    silent: list[Silent]  # only HQ can tell
    answers: list[Answered]  # each respondent's latest


@dataclass(frozen=True)
class Public:
    """Counts alone."""

    calls: int
    drill_calls: int
    is_drill: bool
    total: Row | None  # None with no open question
    districts: list[Row]  # those with the most calls first


def results(node: Node, question: Question) -> Results:
    said = [it for it in answers.read(node) if it.reply.question == question.key]
    answered = _latest(node, said)
    silent = _silent(node, question, said) if node.is_hq else []
    counts = defaultdict[str, Counter[str]](Counter)
    for it in answered:
        if it.answer in CHOICES:  # a later release may have more
            counts[it.district].update({it.answer: 1, "anonymous": int(it.anonymous)})
    for each in silent:
        counts[each.district]["silent"] += 1
    order = {it.name: at for at, it in enumerate(node.roster.districts)}
    names = sorted(counts, key=lambda it: (not it, order.get(it, len(order)), it))
    total = Row("", **sum(counts.values(), Counter[str]()))
    return Results(total, [Row(it, **counts[it]) for it in names], silent, answered)


def in_public(node: Node) -> Public:
    drills = Counter(it.drill for it in answers.list_calls(node) if not it.dealt_with)
    if (asked := next((it for it in questions.list_questions(node) if it.is_open), None)) is None:
        return Public(drills[False], drills[True], False, None, [])
    found = results(node, asked)
    districts = sorted(found.districts, key=lambda it: -it.help)
    return Public(drills[False], drills[True], asked.is_drill, found.total, districts)


def _latest(node: Node, said: list[Said]) -> list[Answered]:
    # Records that HQ has joined are one respondent.
    same = {it.subject: histories.group(node, it.reply.person)[0] for it in said if it.reply.person}
    members, latest = node.roster.members, dict[str, Answered]()
    for it in said:
        who, reply = same.get(it.subject, it.subject), it.reply
        # Changing an answer does not take back the district.
        district = answers.district_of(node, reply) or (
            latest[who].district if who in latest else ""
        )
        via, at = members[it.node].name if it.node in members else "", clock.if_possible(it.unix_ms)
        latest[who] = Answered(
            reply.name, not reply.name, reply.choice, district, via, reply.text, at
        )
    return list(latest.values())


def _silent(node: Node, question: Question, said: list[Said]) -> list[Silent]:
    """Addressed households with no answer, and shelters from which none has come."""
    heard = {name for it in said for name in (it.place, it.reply.household)}
    silent: dict[str, Silent] = {}
    for member in node.roster.in_use():
        if member.role not in ("shelter", "receiver") or (member.place or member.id) in heard:
            continue
        if in_force.locality_of(node, member).is_addressed(question.alert.message):
            district = next(iter(member.districts), "")
            silent.setdefault(
                member.place or member.id, Silent(member.id, member.role, member.name, district)
            )
    return sorted(silent.values(), key=lambda it: (not it.district, it.district, it.name))
