"""`tasuki roll`: likely duplicates, and joining or parting them."""

from dataclasses import asdict

import click

from kit.cli.bilingual import Command, json_option
from kit.cli.console import Console, pass_console
from kit.node import labels
from kit.node.rolls import joining


@click.command(cls=Command)
@json_option
@pass_console
def duplicates(console: Console, as_json: bool) -> None:
    with console.open() as node, console.progress("roll.comparing"):
        pairs = joining.list_duplicates(node)
    if as_json:
        console.json([asdict(it) for it in pairs])
        return
    rows = [
        (number, labels.name(it, console.language), it.kana, it.birth, it.phone, it.shelter, it.id)
        for number, pair in enumerate(pairs, start=1)
        for it in (pair.one, pair.other)
    ]
    if rows:
        console.table(rows, ("pair", "name", "kana", "birth", "phone", "shelter", "id"))
    console.say("roll.duplicates" if rows else "roll.no_duplicates")


@click.command(cls=Command)
@click.argument("person")
@click.argument("other")
@pass_console
def join(console: Console, person: str, other: str) -> None:
    with console.open() as node:
        joining.join(node, person, other)
    console.say("roll.joined")


@click.command(cls=Command)
@click.argument("person")
@click.argument("other")
@pass_console
def part(console: Console, person: str, other: str) -> None:
    with console.open() as node:
        joining.part(node, person, other)
    console.say("roll.parted")


@click.command(cls=Command)
@click.argument("person")
@pass_console
def split(console: Console, person: str) -> None:
    with console.open() as node:
        console.say("roll.split", ids=", ".join(it.id for it in joining.split(node, person)))
