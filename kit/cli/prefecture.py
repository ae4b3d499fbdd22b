"""`tasuki prefecture`: naming the prefecture as a sender of JMA and civil-protection messages."""

from pathlib import Path

import click

from kit.cli.bilingual import PATH, Group, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.node import files
from kit.node.authoring import issuing
from kit.node.membership import introducing
from kit.node.messaging import prefectures
from kit.trust.introductions import Party
from kit.words import phrase


@click.group(cls=Group)
def prefecture() -> None:
    pass


@prefecture.command()
@click.argument("file", type=PATH)
@yes_option
@pass_console
def name(console: Console, file: Path, yes: bool) -> None:
    with console.open() as node:
        node.require_role("home.hq_only", "hq")
        party = introducing.read_party(file)
        with files.naming(file):
            prefectures.check(node, party)
        console.say("prefecture.introduced", **_described(party))
        if (old := node.roster.prefecture) and old.id != party.id:
            console.say("prefecture.replaces", **_described(old))
        console.say("prefecture.earlier_release")
        console.confirm(phrase("prefecture.ask_name"), already=yes)
        prefectures.name(node, party, issuing.operator(None))
    console.say("prefecture.named", **_described(party))


@prefecture.command()
@yes_option
@pass_console
def drop(console: Console, yes: bool) -> None:
    with console.open() as node:
        party = prefectures.named(node)
        console.confirm(phrase("prefecture.ask_drop", name=party.name), already=yes)
        prefectures.drop(node, issuing.operator(None))
    console.say("prefecture.dropped", name=party.name)


@prefecture.command()
@json_option
@pass_console
def show(console: Console, as_json: bool) -> None:
    with console.open() as node:
        party = node.roster.prefecture
    if as_json:
        console.json(party and {"id": party.id, **_described(party)})
    elif party:
        console.say("prefecture.named", **_described(party))
    else:
        console.say("prefecture.none")


def _described(party: Party) -> dict[str, str]:
    return {"name": party.name, "area": party.area, "fingerprint": party.fingerprint}
