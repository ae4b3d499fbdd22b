"""`tasuki question` and `tasuki supporter`: hearing from people, and telling those who wait."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from kit.cli import alert_views
from kit.cli.bilingual import PATH, Group, audience_options, by_option, json_option
from kit.cli.console import Console, pass_console
from kit.node.answering import (
    answer_labels,
    answer_tallies,
    answers,
    questions,
    supporter_notices,
    supporters,
)
from kit.node.answering.answer_tallies import Results
from kit.node.answering.answers import Call
from kit.node.authoring import composing, previews
from kit.node.authoring.requests import Request
from kit.roll.replies import CHOICES
from kit.words import phrase
from kit.words.typed import printable

_SHORT_ID = 8
_question_option = click.option("--question", "document", metavar="DOCUMENT")


@click.group(cls=Group)
def question() -> None:
    pass


@question.command()
@click.option("--text", metavar="TEXT")
@audience_options
@click.option("--until", metavar="TIME")
@click.option("--exercise", is_flag=True)
@by_option
@json_option
@pass_console
def ask(console: Console, /, by: str | None, as_json: bool, **options: Any) -> None:
    with console.open() as node:
        draft = composing.draft_alert(node, Request(questions.TEMPLATE, **options))
        for caution in previews.cautions(node, draft, console.language):
            console.warn(caution)
        issued = composing.send_draft(node, draft, by=by)
    if as_json:
        console.json(alert_views.alert_json(issued))
    else:
        console.say("answers.asked", document=issued.message.document_id)


@question.command()
@click.argument("answer", type=click.Choice(CHOICES))
@click.option("--person", default="", metavar="PERSON")
@click.option("--household", default="", metavar="NAME")
@click.option("--district", default="", metavar="NAME")
@click.option("--text", default="", metavar="TEXT")
@_question_option
@pass_console
def answer(console: Console, /, answer: str, document: str | None, **said: str) -> None:
    with console.open() as node:
        reply = answers.answer(node, questions.find(node, document), answer, **said)
        console.tell(answer_labels.recorded(reply, is_hq=node.is_hq))


@question.command()
@_question_option
@json_option
@pass_console
def tally(console: Console, document: str | None, as_json: bool) -> None:
    with console.open() as node:
        asked = questions.find(node, document)
        found = answer_tallies.results(node, asked)
        waiting = [it for it in answers.list_calls(node) if not it.dealt_with]
    if as_json:
        about = {"question": alert_views.alert_json(asked.alert)}
        console.json(about | {"calls": [asdict(it) for it in waiting]} | asdict(found))
        return
    if waiting:
        _print_calls(console, waiting)
        print()
    print(printable(f"{answer_labels.heading(asked, console.language)}  {asked.document}"))
    _print_results(console, found)


@question.command()
@click.option("--all", "everything", is_flag=True)
@json_option
@pass_console
def calls(console: Console, everything: bool, as_json: bool) -> None:
    with console.open() as node:
        listed = [it for it in answers.list_calls(node) if everything or not it.dealt_with]
    if as_json:
        console.json([asdict(it) for it in listed])
    elif listed:
        _print_calls(console, listed)
    else:
        console.say("answers.no_calls")


@question.command()
@click.argument("call", nargs=-1, required=True)
@click.option("--undo", is_flag=True)
@pass_console
def done(console: Console, call: tuple[str, ...], undo: bool) -> None:
    with console.open() as node:
        for wanted in call:
            name = answer_labels.caller(
                answers.deal_with(node, wanted, undo=undo), console.language
            )
            console.say("answers.reopened" if undo else "answers.dealt", name=name)


@click.group(cls=Group)
def supporter() -> None:
    pass


@supporter.command()
@click.argument("address")
@click.option("--person", default="", metavar="PERSON")
@click.option("--household", default="", metavar="NODE")
@click.option("--consent", is_flag=True)
@pass_console
def add(console: Console, address: str, person: str, household: str, consent: bool) -> None:
    with console.open() as node:
        added = supporters.add(node, address, person=person, household=household, consent=consent)
    console.say("supporters.added", address=added.address, name=added.name)
    if not added.may_be_told:
        console.warn(phrase("supporters.will_not_be_told", name=added.name))


@supporter.command("list")
@json_option
@pass_console
def list_(console: Console, as_json: bool) -> None:
    with console.open() as node:
        listed = supporters.list_supporters(node)
    if as_json:
        console.json([asdict(it) for it in listed])
    elif listed:
        rows = [(it.id[:_SHORT_ID], it.name, it.address, it.may_be_told) for it in listed]
        console.table(rows, ("id", "name", "mail_address", "may_be_told"))
    else:
        console.say("supporters.none")


@supporter.command()
@click.argument("wanted", metavar="SUPPORTER")
@pass_console
def remove(console: Console, wanted: str) -> None:
    with console.open() as node:
        for it in supporters.remove(node, wanted):
            console.say("supporters.removed", address=it.address, name=it.name)


@supporter.command()
@click.option("--out", type=PATH, metavar="FILE")
@json_option
@pass_console
def notices(console: Console, out: Path | None, as_json: bool) -> None:
    with console.open() as node:
        listed = supporter_notices.list_notices(node)
    if out:
        supporter_notices.save(listed, out)
    if as_json:
        console.json([asdict(it) for it in listed])
    elif out:
        console.say("supporters.saved", count=len(listed), file=out)
    elif listed:
        rows = [
            (it.request[:_SHORT_ID], it.to, phrase(f"supporters.{it.state}"), it.subject)
            for it in listed
        ]
        console.table(rows, ("document", "mail_address", "state", "title"))
    else:
        console.say("supporters.no_notices")


def _print_calls(console: Console, listed: list[Call]) -> None:
    language = console.language
    rows = [
        (
            phrase("answers.is_dealt" if it.dealt_with else "answers.is_open"),
            it.id[:_SHORT_ID],
            it.at,
            answer_labels.caller(it, language),
            it.via,
            answer_labels.details(it, language),
        )
        for it in listed
    ]
    console.table(rows, ("state", "id", "at", "name", "answered_at", "note"))


def _print_results(console: Console, found: Results) -> None:
    counts = answer_labels.COUNTS
    header = (phrase("answers.field_district"), *map(answer_labels.choice, counts))
    rows = answer_labels.rows(found, console.language)
    console.table([header, *((name, *(getattr(row, it) for it in counts)) for name, row in rows)])
    if found.silent:
        print()
        console.say("answers.count_silent")
        console.table([(it.district, phrase(f"role.{it.role}"), it.name) for it in found.silent])
