"""`tasuki alert speak`, and the readings that the voices use."""

from pathlib import Path

import click

from kit.cli.bilingual import PATH, Command, Group, json_option
from kit.cli.console import Console, pass_console
from kit.node.gateway import inboxes
from kit.node.gateway.towns import Towns
from kit.node.sound import town_readings


@click.command(cls=Command)
@click.argument("document")
@click.option("--out", required=True, type=PATH, metavar="FILE.wav")
@click.option("--town", metavar="TOWN")
@pass_console
def speak(console: Console, document: str, out: Path, town: str | None) -> None:
    from kit.node.sound import voicing

    with console.open() as node, Towns(node) as served, console.progress("speech.making"):
        written = voicing.write_speech(inboxes.holder(served, document, town), document, out)
    for caution in written.cautions:
        console.warn(caution)
    console.say("speech.written", file=out, seconds=round(written.seconds))


@click.group(cls=Group)
def reading() -> None:
    pass


@reading.command()
@click.argument("name")
@click.argument("kana")
@pass_console
def add(console: Console, name: str, kana: str) -> None:
    with console.open() as node:
        name, kana = town_readings.add(node, name, kana)
    console.say("speech.reading_saved", name=name, kana=kana)


@reading.command()
@click.argument("name")
@pass_console
def remove(console: Console, name: str) -> None:
    with console.open() as node:
        town_readings.remove(node, name)
    console.say("speech.reading_removed", name=name)


@reading.command("list")
@json_option
@pass_console
def list_readings(console: Console, as_json: bool) -> None:
    with console.open() as node:
        readings = sorted(node.roster.readings.items())
    if as_json:
        console.json([{"name": name, "kana": kana} for name, kana in readings])
    elif readings:
        console.table(readings, ("name", "kana"))
    else:
        console.say("speech.no_readings")
