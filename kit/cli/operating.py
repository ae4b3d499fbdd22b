"""`tasuki alert operate`."""

import sys
from typing import Any

import click

from kit.cli import alert_views as views
from kit.cli.bilingual import (
    Command,
    WrongCall,
    audience_options,
    by_option,
    json_option,
    yes_option,
)
from kit.cli.console import Console, pass_console
from kit.node.authoring import operating, previews
from kit.node.authoring.requests import Request
from kit.words import phrase
from kit.words.typed import printable


@click.command(cls=Command)
@click.argument("action", type=click.Choice(list(operating.ACTIONS)), metavar="ACTION")
@click.option("--megahertz", metavar="MHZ")
@audience_options
@click.option("--at", metavar="TIME")
@click.option("--until", metavar="TIME")
@click.option("--exercise", is_flag=True)
@yes_option
@by_option
@json_option
@pass_console
def operate(
    console: Console,
    /,
    action: str,
    megahertz: str | None,
    yes: bool,
    by: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    request = Request(**options)
    if action == "tune" and megahertz is None:
        raise WrongCall(phrase("cli.missing", parameter="--megahertz"))
    if action != "tune" and megahertz is not None:
        raise WrongCall(phrase("operation.not_with", option="--megahertz", action=action))
    if action == "notify" and request.at:
        raise WrongCall(phrase("operation.not_with", option="--at", action=action))
    with console.open() as node:
        draft = operating.draft_operation(node, action, request, megahertz or "")
        if action in operating.GRAVE and not request.exercise and console.can_ask and not yes:
            [said] = [it for it in draft.wordings if it.language == console.language]
            about = previews.describe(node, draft, console.language)
            for line in (said.title, *(it.say(console.language) for it in about)):
                print(printable(line), file=sys.stderr)
            console.confirm(phrase("compose.ask"))
        else:
            for caution in previews.cautions(node, draft, console.language):
                console.warn(caution)
        issued = operating.send_operation(node, draft, by=by)
    if as_json:
        console.json(views.alert_json(issued))
        return
    console.say(
        "alert.issued_report",
        title=views.title(console, issued),
        document=issued.message.document_id,
    )
