"""`tasuki shelter` and `tasuki request`: the shelters, their counts, and what they ask for."""

from dataclasses import asdict
from pathlib import Path

import click
import msgspec

from kit.cli.bilingual import PATH, Group, by_option, json_option
from kit.cli.console import Console, pass_console
from kit.node import labels
from kit.node.membership import spares
from kit.node.places import publishing, sites, supplies, tallies
from kit.words import phrase

_SHORT_ID = 8


@click.group(cls=Group)
def shelter() -> None:
    pass


@shelter.command("import")
@click.argument("file", type=PATH)
@pass_console
def import_(console: Console, file: Path) -> None:
    with console.open() as node:
        taken, refused = sites.import_sites(node, file)
        console.say("site.imported", count=taken, total=len(node.roster.sites))
        matched = {node.member.place, *sites.by_place(node)}
        if unlisted := [it.name for it in node.roster.places_in_use() if it.id not in matched]:
            console.say("site.unlisted", names=", ".join(unlisted))
    console.fail_with(refused)


@shelter.command()
@click.argument("name")
@click.option("--capacity", default="", metavar="N")
@click.option("--kana", default="", metavar="KANA")
@click.option("--address", default="", metavar="TEXT")
@pass_console
def add(console: Console, name: str, capacity: str, kana: str, address: str) -> None:
    with console.open() as node:
        site = sites.add(node, name, kana=kana, address=address, capacity=capacity)
    console.say("site.saved", name=site.name)


@shelter.command()
@click.argument("name")
@pass_console
def remove(console: Console, name: str) -> None:
    with console.open() as node:
        console.say("site.removed", name=sites.remove(node, name).name)


@shelter.command("name")
@click.argument("name")
@pass_console
def name_(console: Console, name: str) -> None:
    with console.open() as node:
        spares.name_own(node, name)
        console.tell(spares.named(node, name))


@shelter.command("list")
@json_option
@pass_console
def list_(console: Console, as_json: bool) -> None:
    with console.open() as node:
        listed = node.roster.sites
    if as_json:
        console.json([msgspec.structs.asdict(it) for it in listed])
    else:
        rows = [(it.name, it.capacity, it.address) for it in listed]
        console.table(rows, ("shelter", "capacity", "address"))


@shelter.command()
@json_option
@pass_console
def counts(console: Console, as_json: bool) -> None:
    with console.open() as node:
        listed, now, language = tallies.list_tallies(node), node.now().latest, console.language
    if as_json:
        console.json([asdict(it) for it in listed])
        return
    rows = [
        (
            it.name,
            labels.crowd(it),
            it.unnamed,
            labels.age(it.as_of, now, language),
            labels.need_counts(it, language),
        )
        for it in listed
    ]
    console.table(rows, ("shelter", "people", "unnamed", "age", "needs"))


@shelter.command()
@by_option
@pass_console
def publish(console: Console, by: str | None) -> None:
    with console.open() as node:
        message = publishing.publish_counts(node, by=by).message
    console.say("site.published", document=message.document_id)


@click.group(cls=Group)
def request() -> None:
    pass


@request.command()
@click.argument("item", type=click.Choice(supplies.ITEMS), metavar="ITEM")
@click.argument("amount")
@click.option("--urgency", type=click.Choice(supplies.URGENCIES), default="today", metavar="WHEN")
@click.option("--note", default="", metavar="TEXT")
@pass_console
def send(console: Console, item: str, amount: str, urgency: str, note: str) -> None:
    with console.open() as node:
        [event] = supplies.ask(node, item, amount, urgency, note).values()
    console.say("supply.asked", request=(event.other or "")[:_SHORT_ID])


@request.command("list")
@json_option
@pass_console
def list_requests(console: Console, as_json: bool) -> None:
    with console.open() as node:
        listed, now, language = supplies.list_supplies(node), node.now().latest, console.language
    if as_json:
        console.json([asdict(it) for it in listed])
        return
    rows = [
        (
            it.id[:_SHORT_ID],
            it.shelter,
            f"{labels.wanted(it, language)} {it.note}".strip(),
            phrase(f"supply.{it.urgency}"),
            labels.age(it.asked, now, language),
            f"{labels.progress(it, language)} {it.answer}".strip(),
        )
        for it in listed
    ]
    console.table(rows, ("id", "shelter", "wanted", "urgency", "age", "answer"))


@request.command()
@click.argument("wanted", metavar="REQUEST")
@click.argument("verdict", type=click.Choice(supplies.VERDICTS), metavar="ANSWER")
@click.option("--text", default="", metavar="TEXT")
@pass_console
def answer(console: Console, wanted: str, verdict: str, text: str) -> None:
    with console.open() as node:
        supplies.answer(node, wanted, verdict, text)
    console.say("supply.answered")


@request.command()
@click.argument("wanted", metavar="REQUEST")
@pass_console
def close(console: Console, wanted: str) -> None:
    with console.open() as node:
        supplies.settle(node, wanted)
    console.say("supply.settled")
