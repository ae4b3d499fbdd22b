"""The command that opens the terminal UI."""

import sys

import click

from kit.cli.bilingual import Command
from kit.cli.console import Console, pass_console
from kit.words import Refusal


@click.command(cls=Command)
@click.option("--scanner", metavar="DEVICE")
@click.option("--camera", metavar="DEVICE")
@pass_console
def desk(console: Console, scanner: str | None, camera: str | None) -> None:
    with console.open() as node:
        if not (console.can_ask and sys.stdout.isatty()):
            raise Refusal("desk.needs_terminal")
        from kit.tui.app import Desk

        app = Desk(node, console.language, scanner=scanner, camera=camera)
        app.run()
        if app.failure:
            raise app.failure
