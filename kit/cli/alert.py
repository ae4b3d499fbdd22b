"""`tasuki alert`"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import click

from kit.alerts.message import JST, Message
from kit.cli.bilingual import PATH, Group, WrongCall, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.node import issuing, messages
from kit.node.home import Node
from kit.node.messages import Alert, Taken
from kit.words import Phrase, Refusal, phrase, typed


@click.group(cls=Group)
def alert() -> None:
    pass


@alert.command()
@click.argument("file", type=PATH)
@json_option
@pass_console
def inspect(console: Console, file: Path, as_json: bool) -> None:
    message = messages.inspect_alert(file)
    if as_json:
        console.json(_message_json(message))
        return
    rows = {
        "document": message.document_id,
        "revision": message.revision,
        "format": message.format,
        "status": phrase(f"status.{message.status}"),
        "type": phrase(f"type.{message.type}"),
        "sent": message.sent,
        "sender": message.sender,
        "title": message.title,
        "headline": message.headline,
    }
    console.table([(phrase(f"column.{name}"), value) for name, value in rows.items()])


@alert.command("import")
@click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")
@pass_console
def import_(console: Console, files: tuple[Path, ...]) -> None:
    with _issuing_hq(console) as node:
        _take_each(console, node, files, issuing.import_alert)


@alert.command()
@click.option("--title", required=True, metavar="TEXT")
@click.option("--text", required=True, metavar="TEXT")
@click.option("--exercise", is_flag=True)
@json_option
@pass_console
def send(console: Console, title: str, text: str, exercise: bool, as_json: bool) -> None:
    with _issuing_hq(console) as node:
        _show_issued(console, issuing.send_notice(node, title, text, exercise=exercise), as_json)


@alert.command()
@click.argument("document")
@click.option("--title", metavar="TEXT")
@click.option("--text", metavar="TEXT")
@click.option("--exercise", is_flag=True)
@json_option
@pass_console
def update(
    console: Console,
    document: str,
    title: str | None,
    text: str | None,
    exercise: bool,
    as_json: bool,
) -> None:
    with _issuing_hq(console) as node:
        issued = issuing.update_notice(node, document, title=title, text=text, exercise=exercise)
    _show_issued(console, issued, as_json)


@alert.command()
@click.argument("document")
@click.option("--reason", required=True, metavar="TEXT")
@yes_option
@json_option
@pass_console
def cancel(console: Console, document: str, reason: str, yes: bool, as_json: bool) -> None:
    with _issuing_hq(console) as node:
        found = messages.find_alert(node, document)
        console.confirm(phrase("alert.ask_cancel", title=_title(found)), already=yes)
        _show_issued(
            console, issuing.cancel_alert(node, found.message.document_id, reason), as_json
        )


@alert.command("list")
@click.option("--all", "everything", is_flag=True)
@click.option("--at", metavar="TIME")
@json_option
@pass_console
def list_(console: Console, everything: bool, at: str | None, as_json: bool) -> None:
    moment = None if at is None else _parse_time(at)
    with console.open() as node:
        alerts = messages.list_alerts(node, everything=everything, at=moment)
    if as_json:
        console.json([_alert_json(each) for each in alerts])
    elif alerts:
        console.table(
            [
                (
                    phrase(f"state.{each.state}"),
                    each.message.sent,
                    each.message.document_id,
                    _title(each),
                )
                for each in alerts
            ],
            ("state", "sent", "document", "title"),
        )
    else:
        console.say("alert.none")


@alert.command()
@click.argument("document")
@click.option("--out", required=True, type=PATH, metavar="FILE")
@pass_console
def export(console: Console, document: str, out: Path) -> None:
    with console.open() as node:
        messages.export_alert(node, document, out)
    console.say("alert.exported", file=out)


@alert.command()
@click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")
@pass_console
def receive(console: Console, files: tuple[Path, ...]) -> None:
    with console.open() as node:
        _take_each(console, node, files, messages.receive_alert)


@contextmanager
def _issuing_hq(console: Console) -> Iterator[Node]:
    with console.open() as node:
        node.require_role("home.hq_only", "hq")
        if not node.now().trusted:
            console.warn(phrase("alert.clock_unset"))
        yield node


def _take_each(
    console: Console, node: Node, files: Sequence[Path], take: Callable[[Node, Path], Taken]
) -> None:
    """One bad file never stops the rest."""
    failed = False
    for file in files:
        try:
            taken = take(node, file)
        except Refusal as refusal:
            console.warn(refusal)
            failed = True
            continue
        now = messages.alert_of(node, taken.message)
        console.say(
            f"alert.{taken.outcome}",
            file=file,
            title=_title(now),
            state=phrase(f"state.{now.state}"),
            document=taken.message.document_id,
        )
    if failed:
        raise click.exceptions.Exit(1)


def _show_issued(console: Console, issued: Alert, as_json: bool) -> None:
    if as_json:
        console.json(_alert_json(issued))
        return
    message = issued.message
    console.say(
        f"alert.issued_{message.type}",
        title=_title(issued),
        document=message.document_id,
        revision=message.revision,
    )


def _title(each: Alert) -> Phrase:
    """What it means here, and never a drill without its mark."""
    title = phrase(f"grade.{each.wording}") if each.wording else each.message.title
    return phrase(f"alert.title_{each.message.status}", title=title)


def _parse_time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(typed.half_width(text))
    except ValueError as error:
        raise WrongCall(phrase("cli.bad_time", text=text)) from error
    return moment if moment.tzinfo else moment.replace(tzinfo=JST)


def _message_json(message: Message) -> dict[str, object]:
    fields = "document_id revision format status type sent sender title headline text reason"
    return {field: getattr(message, field) for field in fields.split()}


def _alert_json(each: Alert) -> dict[str, object]:
    return _message_json(each.message) | {
        "severity": each.grade.severity,
        "level": each.grade.level,
        "rank": each.grade.rank,
        "state": each.state,
        "via": each.via,
    }
