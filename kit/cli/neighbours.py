"""`tasuki neighbour`: the towns that take in each other's evacuees."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import click

from kit.cli.bilingual import PATH, Group, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.node import clock, labels
from kit.node.neighbours import agreements, by_file, residents, towns
from kit.node.neighbours.agreements import Standing
from kit.node.neighbours.residents import Away
from kit.words import phrase

_GUEST_KEYS = (
    "id", "name", "kana", "birth", "sex", "address", "phone", "town", "shelter", "present", "since",
    "destination", "consent", "protected",
)  # fmt: skip


@click.group(cls=Group)
def neighbour() -> None:
    pass


@neighbour.command()
@click.argument("file", type=PATH)
@yes_option
@pass_console
def add(console: Console, file: Path, yes: bool) -> None:
    with console.open() as node:
        party = agreements.read(node, file)
        console.say("neighbour.is", town=party.name, area=party.area, fingerprint=party.fingerprint)
        console.confirm(phrase("neighbour.ask_add", town=party.name), already=yes)
        agreements.add(node, party)
    console.say("neighbour.added", town=party.name)


@neighbour.command()
@click.argument("town")
@yes_option
@pass_console
def remove(console: Console, town: str, yes: bool) -> None:
    with console.open() as node:
        node.require_role("home.hq_only", "hq")
        party = towns.find(node, town)
        console.confirm(phrase("neighbour.ask_remove", town=party.name), already=yes)
        agreements.remove(node, party)
    console.say("neighbour.removed", town=party.name)


@neighbour.command("list")
@json_option
@pass_console
def list_(console: Console, as_json: bool) -> None:
    with console.open() as node:
        listed = agreements.list_standings(node)
    if as_json:
        console.json([asdict(it) for it in listed])
    elif listed:
        console.table(
            [(it.name, it.area, it.passed, it.delivered, it.away, it.as_of) for it in listed],
            ("town", "code", "guests_passed", "guests_delivered", "guests_away", "age"),
        )
        _say_what_lacks(console, listed)
    else:
        console.say("neighbour.none")


@neighbour.command()
@click.option("--search", metavar="TEXT")
@json_option
@pass_console
def guests(console: Console, search: str | None, as_json: bool) -> None:
    with console.open() as node:
        listed, on_roll = residents.list_away(node, search), residents.on_roll_too(node)
        standings = agreements.list_standings(node)
    if as_json:
        console.json(
            [
                {key: getattr(it, key) for key in _GUEST_KEYS} | {"maybe": on_roll.get(it.id, [])}
                for it in listed
            ]
        )
        return
    if listed:
        show_away(console, listed)
    console.say("neighbour.total", present=sum(it.present for it in listed), known=len(listed))
    for it in (it for it in listed if it.id in on_roll):
        console.say("neighbour.on_roll_too", name=it.name, ids=", ".join(on_roll[it.id]))
    for each in standings:
        if each.as_of:
            console.say("neighbour.as_of", town=each.name, at=clock.minute(each.as_of))
    _say_what_lacks(console, standings)


@neighbour.command()
@click.argument("town")
@click.option("--out", required=True, type=PATH, metavar="FILE")
@pass_console
def export(console: Console, town: str, out: Path) -> None:
    with console.open() as node:
        node.require_role("home.hq_only", "hq")
        party = towns.find(node, town)
        count = by_file.export(node, party, out)
    console.say("neighbour.exported", file=out, town=party.name, count=count)


@neighbour.command("import")
@click.argument("file", type=PATH)
@pass_console
def import_(console: Console, file: Path) -> None:
    with console.open() as node:
        taken = by_file.import_(node, file)
        [standing] = (it for it in agreements.list_standings(node) if it.id == taken.town.id)
    if taken.is_news:
        console.say("neighbour.imported", town=standing.name, count=standing.away)
        _say_what_lacks(console, [standing])
    else:
        console.say("neighbour.nothing_new", town=standing.name)


def show_away(console: Console, listed: Sequence[Away]) -> None:
    language, ordered = (
        console.language,
        sorted(listed, key=lambda it: (it.town, it.shelter, it.kana)),
    )
    console.table(
        [
            (
                it.town,
                it.shelter,
                labels.name(it, language),
                it.kana,
                it.birth,
                it.present,
                it.destination,
            )
            for it in ordered
        ],
        ("town", "shelter", "name", "kana", "birth", "present", "destination"),
    )


def _say_what_lacks(console: Console, standings: Sequence[Standing]) -> None:
    for it in (it for it in standings if it.complete is False):
        console.tell(phrase("neighbour.partial" if it.as_of else "neighbour.unheard", town=it.name))
