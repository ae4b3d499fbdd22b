"""`tasuki poster`: the shelter's wall poster."""

from pathlib import Path

import click

from kit.cli.bilingual import PATH, Command
from kit.cli.console import Console, pass_console


@click.command(cls=Command)
@click.option("--out", required=True, type=PATH, metavar="FILE")
@pass_console
def poster(console: Console, out: Path) -> None:
    from kit.web.poster import save

    with console.open() as node:
        remarks = save(node, out)
    for remark in remarks:
        console.warn(remark)
    console.say("poster.made", file=out)
