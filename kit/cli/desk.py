"""The command that opens the terminal UI."""

import sys

import click

from kit.cli.bilingual import Command
from kit.cli.console import Console, pass_console
from kit.node.membership import founding
from kit.words import Phrase, Refusal


@click.command(cls=Command)
@click.option("--scanner", metavar="DEVICE")
@click.option("--camera", metavar="DEVICE")
@pass_console
def desk(console: Console, scanner: str | None, camera: str | None) -> None:
    has_terminal = console.can_ask and sys.stdout.isatty()
    news = _set_up(console) if has_terminal and founding.is_vacant(console.home) else []
    if news is None:
        return
    with console.open() as node:
        if not has_terminal:
            raise Refusal("desk.needs_terminal")
        from kit.tui.app import Desk

        app = Desk(node, console.language, scanner=scanner, camera=camera, news=news)
        app.run()
        if app.failure:
            raise app.failure


def _set_up(console: Console) -> list[Phrase] | None:
    """What came of it, or None if its user quit."""
    from kit.tui.first_run.app import FirstRun

    app = FirstRun(console.home, console.language)
    news = app.run()
    console.language = app.sitting.language
    if app.failure:
        raise app.failure
    for line in news or ():
        console.tell(line)
    return news
