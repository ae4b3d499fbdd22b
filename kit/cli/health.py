"""`tasuki health` and `tasuki alert reports`: what the town's nodes have answered."""

from datetime import datetime

import click
import msgspec

from kit.alerts.message import JST
from kit.cli.bilingual import Command, json_option
from kit.cli.console import Console, pass_console
from kit.node import clock, labels
from kit.node.messaging import in_force
from kit.node.places import tallies
from kit.node.places.tallies import Tally
from kit.node.reporting import delivery_reports, lora_office, node_health
from kit.node.reporting.delivery_reports import Answer
from kit.node.reporting.node_health import NodeHealth
from kit.trust.roster import Member
from kit.words import Phrase, phrase

_SHORT_ID = 6


@click.command(cls=Command)
@json_option
@pass_console
def health(console: Console, as_json: bool) -> None:
    with console.open() as node:
        every, now = node_health.list_health(node), node.now().wall
        places = {it.id: it for it in tallies.list_tallies(node)}
        held, warnings = lora_office.held_calls(node), node_health.held_call_warnings(node)
    if as_json:
        console.json(
            [
                _health_json(it, places.get(it.member.place or ""), held.get(it.member.id, 0))
                for it in every
            ]
        )
        return
    for warning in warnings:
        console.tell(warning)
    if not every:
        console.say("health.no_nodes")
        return

    def age(then: datetime | None) -> str:
        return labels.age(then, now, console.language)

    console.table(
        [_health_row(it, age(it.reported)) for it in every],
        ("id", "name", "role", "last_heard", "health_path", "health_wrong"),
    )
    counts = [
        (it.name, it.present, age(it.as_of), it.by_lora.heads, age(it.by_lora.at))
        for it in places.values()
        if it.by_lora
    ]
    if counts:
        print()
        console.table(counts, ("shelter", "health_on_roll", "age", "health_by_lora", "age"))


@click.command(cls=Command)
@click.argument("document")
@json_option
@pass_console
def reports(console: Console, document: str, as_json: bool) -> None:
    with console.open() as node:
        message = in_force.find_alert(node, document).message
        answers = delivery_reports.list_answers(node, message)
    if as_json:
        console.json(list(map(_answer_json, answers)))
        return
    about = {"title": message.title, "revision": message.revision}
    if not answers:
        console.say("health.nobody_asked", **about)
        return
    count = sum(it.delivery is not None for it in answers)
    console.say("health.reported", count=count, asked=len(answers), **about)
    console.table(
        list(map(_answer_row, answers)),
        ("id", "name", "health_received", "health_path", "health_sounded", "health_outcome"),
    )
    if any(it.delivery and not it.delivery.clock_trusted for it in answers):
        console.say("health.doubtful_times")


def _health_row(it: NodeHealth, age: str) -> tuple[object, ...]:
    wrong = node_health.describe(it.vitals) if it.vitals else []
    if it.via is None:
        wrong.append(phrase("health.never"))
    elif it.is_silent:
        wrong.append(phrase("health.silent" if it.reported else "health.undated"))
    elif it.vitals is None:
        wrong.append(phrase("health.older_release"))
    return (
        it.member.id[:_SHORT_ID],
        it.member.name,
        phrase(f"role.{it.member.role}"),
        it.via and age,
        it.via and _path(it.via),
        node_health.joined(wrong) if wrong else phrase("health.well"),
    )


def _health_json(it: NodeHealth, place: Tally | None, held: int) -> dict[str, object]:
    by_lora = place.by_lora if place else None
    return _member_json(it.member) | {
        "reported": it.reported,
        "age_seconds": None if it.age is None else int(it.age.total_seconds()),
        "via": it.via,
        "silent": it.is_silent,
        "troubles": it.troubles,
        "health": msgspec.to_builtins(it.vitals),
        "present": place.present if place else None,
        "lora_heads": by_lora and by_lora.heads,
        "lora_heads_at": by_lora and by_lora.at,
        "held_calls": held,
    }


def _answer_row(answer: Answer) -> tuple[object, ...]:
    who = (answer.member.id[:_SHORT_ID], answer.member.name)
    if (it := answer.delivery) is None:
        return (*who, phrase("health.not_reported"), None, None, None)
    return (
        *who,
        _when(it.received_ms, is_trusted=it.clock_trusted),
        _path(it.via),
        None if it.sounded_ms is None else _when(it.sounded_ms, is_trusted=it.clock_trusted),
        it.outcome and node_health.named("outcome", it.outcome),
    )


def _answer_json(answer: Answer) -> dict[str, object]:
    it = answer.delivery
    return _member_json(answer.member) | {
        "delivered": it is not None,
        "received": it and clock.if_possible(it.received_ms),
        "clock_trusted": it and it.clock_trusted,
        "via": it and it.via,
        "sounded": it and clock.if_possible(it.sounded_ms),
        "outcome": (it and it.outcome) or None,
        "return_id": (it and it.return_id) or None,
    }


def _member_json(member: Member) -> dict[str, object]:
    return {"id": member.id, "name": member.name, "role": member.role}


def _when(unix_ms: int, *, is_trusted: bool) -> Phrase | str:
    if (moment := clock.if_possible(unix_ms)) is None:
        return phrase("age.unknown")
    return f"{moment.astimezone(JST):%m-%d %H:%M:%S}{'' if is_trusted else '?'}"


def _path(via: str) -> Phrase:
    return node_health.named("via", via)
