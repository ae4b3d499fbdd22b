"""`tasuki incident`: ending a disaster's roll, and what is left of it."""

from dataclasses import asdict

import click
import msgspec

from kit.cli.bilingual import Group, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.node import labels
from kit.node.messaging import in_force
from kit.node.rolls import incidents
from kit.words import phrase


@click.group(cls=Group)
def incident() -> None:
    pass


@incident.command()
@click.option("--force", is_flag=True)
@yes_option
@pass_console
def close(console: Console, force: bool, yes: bool) -> None:
    with console.open() as node:
        incidents.require_closable(node, force=force)
        console.confirm(phrase("incident.ask_close"), already=yes)
        incidents.close(node, force=force)
        console.say("incident.closed")
        if alerts := in_force.list_alerts(node):
            console.say("incident.messages_stay", count=len(alerts))


@incident.command("list")
@json_option
@pass_console
def list_(console: Console, as_json: bool) -> None:
    with console.open() as node:
        past = incidents.list_past(node)
    if as_json:
        console.json([vars(it) | {"totals": msgspec.to_builtins(it.totals)} for it in past])
        return
    rows = [
        (it.closed, shelter, totals.stayed, totals.present, it.erased)
        for it in past
        for shelter, totals in it.totals.items()
    ]
    console.table(rows, ("closed", "shelter", "stayed", "at_close", "erased"))


@incident.command()
@click.option("--restore", is_flag=True)
@click.option("--erase", is_flag=True)
@yes_option
@json_option
@pass_console
def late(console: Console, restore: bool, erase: bool, yes: bool, as_json: bool) -> None:
    with console.open() as node:
        node.require_role("home.hq_only", "hq")
        listed = incidents.list_late(node)
        if as_json:
            console.json([asdict(it) for it in listed])
        elif listed:
            rows = [
                (it.shelter, labels.name(it, console.language), it.birth, it.phone, it.present)
                for it in listed
            ]
            console.table(rows, ("shelter", "name", "birth", "phone", "present"))
        else:
            console.say("incident.none_late")
        if restore:
            count = incidents.restore_late(node)
            if not as_json:
                console.say("incident.restored", count=count)
        if erase:
            console.confirm(phrase("incident.ask_erase"), already=yes or not listed)
            incidents.erase_late(node)
            if listed and not as_json:
                console.say("incident.erased")
