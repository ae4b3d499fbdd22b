"""Commands that say how a node stands, and what it has done."""

from dataclasses import asdict

import click

from kit.cli.bilingual import Command, json_option
from kit.cli.console import Console, pass_console
from kit.node.log import read_log
from kit.node.status import read_status
from kit.words import phrase


@click.command(cls=Command)
@json_option
@pass_console
def status(console: Console, as_json: bool) -> None:
    with console.open() as node:
        now = read_status(node)
    if as_json:
        console.json(asdict(now))
        return
    rows = {
        "name": now.name,
        "role": phrase(f"role.{now.role}"),
        "id": now.id,
        "town": f"{now.town} ({now.area})",
        "tsunami_regions": ", ".join(now.tsunami_regions),
        "in_force": now.in_force,
        "people_present": now.present,
        "waiting": now.waiting,
        "clock_trusted": now.clock_trusted,
    }
    if now.role != "hq":
        rows["hq_last_heard"] = now.hq_last_heard
    console.table([(phrase(f"column.{name}"), value) for name, value in rows.items()])
    if now.revoked:
        console.say("home.is_revoked")
    if now.held:
        console.say("roll.some_held", count=now.held)


@click.command(cls=Command)
@json_option
@pass_console
def log(console: Console, as_json: bool) -> None:
    with console.open() as node:
        lines = read_log(node)
    if as_json:
        console.json([{"at": line.at, **line.phrase.to_json()} for line in lines])
    else:
        console.table([(line.at, line.phrase) for line in lines], ("at", "what"))
