"""`tasuki roll`: spreadsheets and PFIF, in and out."""

from pathlib import Path

import click

from kit.cli.bilingual import PATH, Command, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.words import phrase


@click.command("import", cls=Command)
@click.argument("file", type=PATH)
@click.option("--register", is_flag=True)
@json_option
@pass_console
def import_(console: Console, file: Path, register: bool, as_json: bool) -> None:
    from kit.node.rolls import roll_files  # slow to import

    with console.open() as node, console.progress("roll.importing") as progress:
        done = roll_files.import_people(node, file, register=register, progress=progress)
        if node.roster.incident.drill:
            console.warn(phrase("drill.this_roll"))
    counts = {"added": done.added, "checked_in": done.checked_in, "known": done.known}
    if as_json:
        console.json({**counts, "problems": len(done.problems), "unread": done.unread})
    else:
        console.say("roll.imported", **counts)
        if done.elsewhere:
            console.say("roll.listed_elsewhere", count=done.elsewhere)
        if done.unread:
            console.say("roll.unread", headings=", ".join(done.unread))
    for notice in done.notices:
        console.warn(phrase("file.about", subject=file, cause=notice))
    console.fail_with(done.problems)


@click.command(cls=Command)
@click.option("--out", required=True, type=PATH, metavar="FILE")
@click.option("--protected", is_flag=True)
@yes_option
@pass_console
def export(console: Console, out: Path, protected: bool, yes: bool) -> None:
    from kit.node.rolls import roll_files

    with console.open() as node:
        console.confirm(phrase("roll.ask_protected"), already=yes or not protected)
        count = roll_files.export_people(node, out, console.language, protected=protected)
        if node.roster.incident.drill:
            console.say("drill.this_roll")
    key = "roll.exported_pfif" if out.suffix.lower() == ".xml" else "roll.exported"
    console.say("roll.exported_all" if protected else key, count=count, file=out)
