"""`tasuki notice`: what this place posts on its own screens."""

from typing import Any

import click
import msgspec

from kit.cli.bilingual import Group, WrongCall, json_option
from kit.cli.console import Console, pass_console
from kit.node import labels
from kit.node.authoring.requests import Request
from kit.node.places import noticeboard
from kit.node.places.noticeboard import Pinned
from kit.words import phrase

_SHORT_ID = 8


@click.group(cls=Group)
def notice() -> None:
    pass


@notice.command()
@click.option("--template", metavar="NAME")
@click.option("--time", metavar="H:MM[-H:MM]")
@click.option("--place", metavar="NAME")
@click.option("--title", metavar="TEXT")
@click.option("--text", metavar="TEXT")
@click.option("--title-in", nargs=2, multiple=True, metavar="LANGUAGE TEXT")
@click.option("--text-in", nargs=2, multiple=True, metavar="LANGUAGE TEXT")
@click.option("--until", metavar="TIME")
@click.option("--replace", metavar="POST")
@json_option
@pass_console
def post(console: Console, /, replace: str | None, as_json: bool, **parts: Any) -> None:
    if replace == "":  # a script's empty variable must not add a second post
        raise WrongCall(phrase("cli.missing", parameter="--replace POST"))
    for needed in () if parts["template"] or replace else ("title", "text"):
        if parts[needed] is None:
            raise WrongCall(phrase("cli.missing", parameter=f"--{needed}"))
    titles, texts = dict(parts.pop("title_in")), dict(parts.pop("text_in"))
    request = Request(translated_titles=titles, translated_texts=texts, **parts)
    with console.open() as node:
        it = noticeboard.made_by(node, noticeboard.post(node, request, replacing=replace or ""))
    if as_json:
        console.json(_json(it))
        return
    what, end = labels.post(it, console.language), labels.post_end(it)
    console.say("notice.posted_as", what=what, end=end, post=it.post.id[:_SHORT_ID])


@notice.command("list")
@json_option
@pass_console
def list_(console: Console, as_json: bool) -> None:
    with console.open() as node:
        listed = noticeboard.list_pinned(node)
    if as_json:
        console.json([_json(it) for it in listed])
    elif listed:
        rows = [
            (it.post.id[:_SHORT_ID], labels.post_end(it), labels.post(it, console.language))
            for it in listed
        ]
        console.table(rows, ("id", "stays_up", "what"))
    else:
        console.say("notice.empty")


@notice.command()
@click.argument("wanted", metavar="POST")
@pass_console
def remove(console: Console, wanted: str) -> None:
    with console.open() as node:
        it = noticeboard.find(node, wanted)
        noticeboard.take_down(node, it.post.id)
    console.say("notice.taken_down", what=labels.post(it, console.language))


def _json(it: Pinned) -> dict[str, object]:
    return {
        "id": it.post.id,
        "template": it.post.template,
        "posted": it.post.posted,
        "until": it.post.until,
        "kept": it.left is None,
        "wordings": msgspec.to_builtins(it.post.wordings),
    }
