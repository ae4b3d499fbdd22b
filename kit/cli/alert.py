"""`tasuki alert`: reading, listing and moving messages."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import get_args

import click

from kit.alerts import wording
from kit.alerts.message import JST, Message
from kit.alerts.phrasebook import LANGUAGES, Phrasebook
from kit.cli import alert_views as views
from kit.cli import compose
from kit.cli.bilingual import PATH, Group, WrongCall, by_option, json_option
from kit.cli.console import Console, pass_console
from kit.node import timekeeping
from kit.node.authoring import relaying
from kit.node.gateway import homes, inboxes, towns
from kit.node.home import Node
from kit.node.messaging import exporting, in_force
from kit.node.messaging.messages import Taken
from kit.words import Refusal, phrase, typed

_Result = tuple[Path, Node, Taken | Refusal]  # with the home that it went to


@click.group(cls=Group)
def alert() -> None:
    pass


@alert.command()
@click.argument("file", type=PATH)
@click.option("--all", "everything", is_flag=True)
@json_option
@pass_console
def inspect(console: Console, file: Path, everything: bool, as_json: bool) -> None:
    found = relaying.read_messages(file) if everything else [relaying.read_first(file)]
    if as_json:
        described = [views.message_json(message) for message in found]
        console.json(described if everything else described[0])
        return
    for message in found:
        _describe(console, message)


@alert.command("import")
@click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")
@by_option
@pass_console
def import_(console: Console, files: tuple[Path, ...], by: str | None) -> None:
    with console.open() as node:
        node.require_role("home.hq_only", "hq")
        if doubt := timekeeping.doubt_at_hq(node):
            console.warn(doubt)
        _report(
            console,
            ((file, node, it) for file in files for it in relaying.import_each(node, file, by=by)),
        )


# Here, and not with the rest in main.py, so that the help lists them before `list`.
for command in (compose.send, compose.update, compose.lift, compose.cancel, compose.templates):
    alert.add_command(command)


@alert.command("list")
@click.option("--all", "everything", is_flag=True)
@click.option("--at", metavar="TIME")
@json_option
@pass_console
def list_(console: Console, everything: bool, at: str | None, as_json: bool) -> None:
    moment = None if at is None else _parse_time(at)
    with console.open() as node, towns.Towns(node) as served:
        found = inboxes.list_alerts(served, everything=everything, at=moment)
        alerts = [(towns.name_of(owner), it) for owner, it in found]
        is_gateway, is_shared = towns.is_gateway(node), homes.is_shared(node)
    if as_json:
        console.json(
            [views.alert_json(it) | ({"town": name} if is_gateway else {}) for name, it in alerts]
        )
    elif alerts:
        rows = [
            (
                *([name] if is_shared else []),
                phrase(f"state.{it.state}"),
                it.message.sent,
                it.message.document_id,
                views.title(console, it),
            )
            for name, it in alerts
        ]
        console.table(
            rows, (*(["town"] if is_shared else []), "state", "sent", "document", "title")
        )
    else:
        console.say("alert.none")
    for trouble in served.troubles.values():
        console.warn(trouble)


@alert.command()
@click.argument("document")
@click.option("--town", "named", metavar="TOWN")
@pass_console
def show(console: Console, document: str, named: str | None) -> None:
    with console.open() as node, towns.Towns(node) as served:
        found = in_force.find_alert(inboxes.holder(served, document, named), document)
    console.say(
        "alert.standing", document=found.message.document_id, state=phrase(f"state.{found.state}")
    )
    compose.print_wordings(console, map(found.wording, LANGUAGES), found.book)


@alert.command()
@click.argument("document")
@click.option("--out", required=True, type=PATH, metavar="FILE")
@click.option("--format", "form", type=click.Choice(get_args(exporting.Form)), default="edxl")
@click.option("--attachments", type=PATH, metavar="DIR")
@click.option("--town", "named", metavar="TOWN")
@pass_console
def export(
    console: Console,
    document: str,
    out: Path,
    form: exporting.Form,
    attachments: Path | None,
    named: str | None,
) -> None:
    with console.open() as own, towns.Towns(own) as served:
        node = inboxes.holder(served, document, named)
        exporting.export_alert(node, document, out, form=form)
        saved = exporting.export_attachments(node, document, attachments) if attachments else []
    for file in (out, *saved):
        console.say("cli.wrote", file=file)


@alert.command()
@click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")
@pass_console
def receive(console: Console, files: tuple[Path, ...]) -> None:
    def results(served: towns.Towns) -> Iterator[_Result]:
        for file in files:
            try:
                yield file, *inboxes.receive(served, file)
            except Refusal as refusal:
                yield file, served.gateway, refusal

    with console.open() as node, towns.Towns(node) as served:
        _report(console, results(served))


def _report(console: Console, results: Iterable[_Result]) -> None:
    """One bad file never stops the rest."""
    failed = False
    for file, node, result in results:
        if isinstance(result, Refusal):
            console.warn(result)
            failed = True
            continue
        now = in_force.alert_of(node, result.message)
        console.say(
            f"alert.{'echo' if now.is_echo else result.outcome}",
            file=file,
            title=views.title(console, now),
            state=phrase(f"state.{now.state}"),
            document=result.message.document_id,
        )
    if failed:
        raise click.exceptions.Exit(1)


def _describe(console: Console, message: Message) -> None:
    rows = {
        "document": message.document_id,
        "revision": message.revision,
        "format": message.format,
        "kind": message.kind,
        "status": phrase(f"status.{message.status}"),
        "type": phrase(f"type.{message.type}"),
        "sent": message.sent,
        "sender": message.sender,
        "title": message.title,
        "headline": message.headline,
    }
    console.table([(phrase(f"column.{name}"), value) for name, value in rows.items()])
    voice = wording.Voice(Phrasebook(), console.language)
    console.table(
        [
            (
                f"  {it.code}",
                it.name,
                wording.title_of(voice, it.grade, it.hazard),
                voice.listed(wording.figures(voice, it)),
            )
            for it in message.regions or ()
        ]
    )


def _parse_time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(typed.half_width(text))
    except ValueError as error:
        raise WrongCall(phrase("cli.bad_time", text=text)) from error
    return moment if moment.tzinfo else moment.replace(tzinfo=JST)
