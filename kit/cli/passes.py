"""`tasuki roll`: making passes, and reading them from pictures."""

from dataclasses import asdict
from pathlib import Path

import click

from kit.cli.bilingual import PATH, Command, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.node import files, labels
from kit.node.home import Node
from kit.node.rolls import finding, pass_keys, scanning, writing
from kit.node.rolls.scanning import Scan
from kit.words import Refusal, phrase, typed


@click.command("pass", cls=Command)
@click.argument("person")
@click.option("--out", required=True, type=PATH, metavar="FILE")
@click.option("--household", is_flag=True)
@pass_console
def pass_(console: Console, person: str, out: Path, household: bool) -> None:
    from kit.node.rolls import printing

    with console.open() as node:
        record = finding.one(node, person)
        records = scanning.sharing_a_pass(node, record) if household else [record]
        printing.save_pass(node, records, out)
    console.say("pass.made", names=", ".join(it.name for it in records), file=out)


@click.command(cls=Command)
@click.option("--out", required=True, type=PATH, metavar="FILE")
@click.option("--each", is_flag=True)
@click.option("--protected", is_flag=True)
@pass_console
def passes(console: Console, out: Path, each: bool, protected: bool) -> None:
    from kit.node.rolls import printing

    with console.open() as node, console.progress("pass.making") as progress:
        count = printing.save_passes(node, out, each=each, protected=protected, progress=progress)
    console.say("pass.sheet_made", count=count, file=out)


@click.command(cls=Command)
@click.argument("pictures", nargs=-1, required=True, type=PATH, metavar="PICTURE...")
@click.option("--only", multiple=True, metavar="NAME")
@json_option
@pass_console
def scan(
    console: Console, pictures: tuple[Path, ...], only: tuple[str, ...], as_json: bool
) -> None:
    scans: list[Scan] = []
    refused: list[Refusal] = []
    with console.open() as node:
        writing.require_roll(node)
        for picture in pictures:
            try:
                codes = scanning.codes_in(picture)
            except Refusal as refusal:
                refused.append(refusal)
                continue
            for code in codes:
                try:
                    with files.naming(picture):
                        scans.append(_admit(node, code, only))
                except Refusal as refusal:
                    refused.append(refusal)
    if as_json:
        console.json(list({it.id: asdict(it) for each in scans for it in each.people}.values()))
    for each in () if as_json else scans:
        for it in each.people:
            key = "roll.counted_once" if it.id in each.already_here else "roll.checked_in"
            console.say(key, name=labels.name(it, console.language), shelter=it.shelter, id=it.id)
    console.fail_with(refused)


@click.command("new-key", cls=Command)
@click.option("--refuse-old", is_flag=True)
@yes_option
@pass_console
def new_key(console: Console, refuse_old: bool, yes: bool) -> None:
    with console.open() as node:
        node.require_role("home.hq_only", "hq")
        console.confirm(phrase("pass.ask_refuse_old"), already=yes or not refuse_old)
        pass_keys.replace(node, refuse_old=refuse_old)
    console.say("pass.old_refused" if refuse_old else "pass.new_key")


def _admit(node: Node, code: str, only: tuple[str, ...]) -> Scan:
    holders = scanning.read(node, code)
    named = {typed.fold(it.details.name or "") for it in holders}
    for name in (it for it in only if typed.fold(it) not in named):
        raise Refusal("pass.not_on_it", name=name)
    wanted = set(map(typed.fold, only)) or named
    came = [it.id for it in holders if typed.fold(it.details.name or "") in wanted]
    return scanning.admit(node, holders, came)
