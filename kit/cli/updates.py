"""Updates over the air."""

from dataclasses import asdict
from pathlib import Path
from typing import get_args

import click

from kit.cli.bilingual import PATH, Group, by_option, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.node.authoring import townbook
from kit.node.home import Node
from kit.node.updates import catalogue, releases, standings
from kit.node.updates.standings import Standing
from kit.trust.roster import Role
from kit.words import Phrase, phrase


@click.group(cls=Group)
def update() -> None:
    pass


@update.command()
@click.argument("file", type=PATH)
@click.option("--role", "roles", multiple=True, type=click.Choice(get_args(Role)), metavar="ROLE")
@click.option("--node", "nodes", multiple=True, metavar="NODE")
@by_option
@yes_option
@pass_console
def send(
    console: Console,
    file: Path,
    roles: tuple[str, ...],
    nodes: tuple[str, ...],
    by: str | None,
    yes: bool,
) -> None:
    from kit.node.updates import sending  # slow to import

    with console.open() as node:
        checked = sending.check(node, file, roles, nodes)
        to = _audience(console, node, checked.roles, checked.nodes)
        what = _what(checked.kind, checked.version, checked.keys)
        console.confirm(phrase("update.ask", what=what, to=to), already=yes)
        if header := sending.send(node, checked, by=by):
            title = catalogue.title(header)
            console.say("update.sent", update=title, to=to, parts=header.parts, size=header.size)
            return
        console.say("phrases.imported", count=len(node.roster.phrases))
        if keys := townbook.untranslated_changes(node):
            console.warn(phrase("phrases.only_japanese", keys=", ".join(keys)))


@update.command("list")
@json_option
@pass_console
def list_updates(console: Console, as_json: bool) -> None:
    with console.open() as node:
        every = standings.list_updates(node)
        if as_json:
            console.json([_as_json(it) for it in every])
            return
        console.say("update.running", version=releases.version_in_use(node.home))
        if not every:
            console.say("update.none")
        for it in every:
            print()
            _show(console, node, it)


def _show(console: Console, node: Node, it: Standing) -> None:
    console.tell(phrase("update.heading", id=it.id, what=_what(it.kind, it.version, it.keys)))
    console.table(
        [
            (phrase("column.sent"), it.sent),
            (phrase("column.update_for"), _audience(console, node, it.roles, it.nodes)),
            (phrase("column.update_parts"), f"{it.parts_here}/{it.parts}"),
            (phrase("column.state"), _state(it.state, it.why)),
        ]
    )
    if it.answers:
        print()
        rows = [
            (answer.name, answer.version, _state(answer.state or "unheard", _why(answer.reason)))
            for answer in it.answers
        ]
        console.table(rows, ("node", "update_version", "state"))


def _as_json(it: Standing) -> dict[str, object]:
    return asdict(it) | {"why": it.why and it.why.say("en")}


def _what(kind: str, version: str | None, keys: tuple[str, ...]) -> Phrase:
    return phrase(f"update.{kind}", version=version, keys=", ".join(keys))


def _state(state: str, why: Phrase | None) -> Phrase:
    named = catalogue.named("state", state)
    return phrase("update.because", state=named, why=why) if why else named


def _why(reason: str | None) -> Phrase | None:
    return catalogue.named("why", reason) if reason else None


def _audience(console: Console, node: Node, roles: tuple[str, ...], nodes: tuple[str, ...]) -> str:
    # A node that has only television has no list of the others.
    members = node.roster.members
    names = [members[it].name if it in members else it for it in nodes]
    named = [console.words(f"role.{it}") if it in get_args(Role) else it for it in roles]
    return " / ".join([*named, *names]) or console.words("update.everyone")
