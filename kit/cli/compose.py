"""`tasuki alert send`, and the commands that change what was sent."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click
import msgspec

from kit.alerts import forms, wording
from kit.alerts.message import Wording
from kit.alerts.phrasebook import Phrasebook
from kit.cli import alert_views as views
from kit.cli.bilingual import (
    PATH,
    Command,
    WrongCall,
    audience_options,
    by_option,
    json_option,
    together,
    yes_option,
)
from kit.cli.console import Console, pass_console
from kit.node.authoring import composing, previews
from kit.node.authoring.composing import Draft
from kit.node.authoring.requests import Request
from kit.node.home import Node
from kit.node.messaging import in_force
from kit.node.messaging.in_force import Alert
from kit.words import Refusal, phrase
from kit.words.typed import printable

if TYPE_CHECKING:
    from kit.node.sound.voicing import Voiced

_request_options = together(
    click.option("--template", metavar="NAME"),
    click.option("--hazard", metavar="NAME"),
    click.option("--district", "districts", multiple=True, metavar="NAME"),
    click.option("--shelter", "shelters", multiple=True, metavar="NAME"),
    click.option("--time", metavar="H:MM[-H:MM]"),
    click.option("--place", metavar="NAME"),
    click.option("--title", metavar="TEXT"),
    click.option("--text", metavar="TEXT"),
    click.option("--title-in", nargs=2, multiple=True, metavar="LANGUAGE TEXT"),
    click.option("--text-in", nargs=2, multiple=True, metavar="LANGUAGE TEXT"),
    click.option("--attach", multiple=True, type=PATH, metavar="FILE"),
    click.option("--attach-in", nargs=2, multiple=True, metavar="LANGUAGE FILE"),
    click.option("--speak", is_flag=True),
    click.option("--count", type=int, metavar="N"),
    click.option("--repeat", metavar="CRON"),
    click.option("--report/--no-report", default=None),
    audience_options,
    click.option("--at", metavar="TIME"),
    click.option("--until", metavar="TIME"),
    click.option("--exercise", is_flag=True),
    click.option("--ews/--no-ews", default=None),
)
_sending_options = together(
    click.option("--preview", is_flag=True), yes_option, by_option, json_option, pass_console
)


@click.command(cls=Command)
@_request_options
@_sending_options
def send(console: Console, **options: Any) -> None:
    for needed in () if options["template"] else ("title", "text"):
        if options[needed] is None:
            raise WrongCall(phrase("cli.missing", parameter=f"--{needed}"))
    request = _request(options)
    _send(console, lambda node: composing.draft_alert(node, request), **options)


@click.command(cls=Command)
@click.argument("document")
@_request_options
@click.option("--withdraw", "withdrawn", multiple=True, metavar="NAME")
@click.option("--detach", is_flag=True)
@click.option("--reason", metavar="TEXT")
@_sending_options
def update(console: Console, document: str, **options: Any) -> None:
    request = _request(options)
    if request == Request(speak=True) and not options["preview"]:
        _add_speech(console, document, options["by"], as_json=options["as_json"])
        return
    _send(console, lambda node: composing.draft_update(node, document, request), **options)


@click.command(cls=Command)
@click.argument("document")
@click.option("--district", "districts", multiple=True, metavar="NAME")
@click.option("--text", metavar="TEXT")
@_sending_options
def lift(
    console: Console, document: str, districts: tuple[str, ...], text: str | None, **options: Any
) -> None:
    _send(console, lambda node: composing.draft_lift(node, document, districts, text), **options)


@click.command(cls=Command)
@click.argument("document")
@click.option("--reason", required=True, metavar="TEXT")
@click.option("--silently", is_flag=True)
@_sending_options
def cancel(console: Console, document: str, reason: str, silently: bool, **options: Any) -> None:
    _send(
        console,
        lambda node: composing.draft_cancel(node, document, reason, silently=silently),
        **options,
    )


@click.command(cls=Command)
@json_option
@pass_console
def templates(console: Console, as_json: bool) -> None:
    with console.open() as node:
        book = in_force.phrasebook(node)
    kinds, hazards, places = forms.templates(book), book.names("hazard"), book.names("place")
    if as_json:
        console.json({"templates": kinds, "hazards": hazards, "places": places})
        return
    voice = wording.Voice(book, console.language)
    rows = [("--template", name, forms.template_title(name, voice)) for name in kinds]
    rows += [("--hazard", name, voice.say(f"hazard.{name}.title")) for name in hazards]
    rows += [("--place", name, voice.say(f"place.{name}")) for name in places]
    console.table(rows)


def print_wordings(
    console: Console, wordings: Iterable[Wording], book: Phrasebook, file: TextIO | None = None
) -> None:
    for said in wordings:
        print(f"\n{console.words(f'language.{said.language}')}", file=file)
        for line in wording.lines(said, book):
            print(f"  {printable(line)}", file=file)


def _request(options: dict[str, Any]) -> Request:
    """Takes its own options out, and leaves those of `_send`."""
    attached = [(path, "") for path in options.pop("attach")]
    attached += [(Path(path), language) for language, path in options.pop("attach_in")]
    replaces_attachments = options.pop("detach", False) or attached
    return Request(
        translated_titles=dict(options.pop("title_in")),
        translated_texts=dict(options.pop("text_in")),
        attachments=attached if replaces_attachments else None,
        **{name: options.pop(name) for name in Request.__dataclass_fields__ if name in options},
    )


def _send(
    console: Console,
    make: Callable[[Node], Draft],
    *,
    preview: bool,
    yes: bool,
    by: str | None,
    as_json: bool,
) -> None:
    with console.open() as node:
        draft = make(node)
        if preview:
            if as_json:
                console.json(msgspec.to_builtins(draft.wordings))
            else:
                _print_preview(console, node, draft, sys.stdout)
            return
        if draft.is_grave and console.can_ask and not yes:
            _print_preview(console, node, draft, sys.stderr)
            console.confirm(phrase("compose.ask"))
        else:
            for caution in previews.cautions(node, draft, console.language):
                console.warn(caution)
        issued = composing.send_draft(node, draft, by=by)
        if not as_json:
            _say_issued(console, issued)
        if draft.speaks:
            from kit.node.sound import voicing

            with console.progress("speech.making"):
                voiced = voicing.follow_with_speech(node, issued, by=by)
            _say_voiced(console, voiced, as_json=as_json)
        elif as_json:
            console.json(views.alert_json(issued))


def _add_speech(console: Console, document: str, by: str | None, *, as_json: bool) -> None:
    from kit.node.sound import voicing

    with console.open() as node, console.progress("speech.making"):
        voiced = voicing.attach_speech(node, document, by=by)
    _say_voiced(console, voiced, as_json=as_json)
    if not voiced.languages:
        raise Refusal("alert.no_change", document=voiced.alert.message.document_id)


def _say_voiced(console: Console, voiced: "Voiced", *, as_json: bool) -> None:
    for caution in voiced.cautions:
        console.warn(caution)
    if as_json:
        console.json(views.alert_json(voiced.alert))
    elif voiced.news:
        console.tell(voiced.news)


def _say_issued(console: Console, issued: Alert) -> None:
    message = issued.message
    if message.revokes:
        console.say("alert.issued_revocation", document=message.revokes)
    else:
        title = views.title(console, issued)
        console.say(
            f"alert.issued_{message.type}",
            title=title,
            document=message.document_id,
            revision=message.revision,
        )


def _print_preview(console: Console, node: Node, draft: Draft, file: TextIO) -> None:
    print_wordings(console, draft.wordings, in_force.phrasebook(node), file)
    print(file=file)
    for said in previews.describe(node, draft, console.language):
        print(printable(said.say(console.language)), file=file)
