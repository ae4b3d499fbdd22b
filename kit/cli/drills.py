"""The demo, and the other drills."""

import sys
from pathlib import Path

import click

from kit.cli.bilingual import PATH, Command
from kit.cli.console import Console, pass_console
from kit.cli.running import stop_on_signal
from kit.words import Refusal

# Long enough to look from the terminal to the signage and back.
_DEMO_PAUSE_SECONDS = 4.0


@click.command(cls=Command)
@click.option("--alert", type=PATH, metavar="FILE")
@click.option("--headless", is_flag=True)
@click.option("--lan", is_flag=True)
@pass_console
def demo(console: Console, alert: Path | None, headless: bool, lan: bool) -> None:
    from kit.demo import story

    watched = not headless and sys.stdout.isatty()
    stop = stop_on_signal()

    def pause() -> None:
        print(flush=True)
        if stop.wait(_DEMO_PAUSE_SECONDS if watched else 0):
            raise Refusal("cli.interrupted")

    with story.play(alert, lan=lan, tell=console.tell, pause=pause) as stage:
        if watched:
            print()
            story.invite(stage, console.tell)
            stop.wait()


COMMANDS: tuple[click.Command, ...] = (demo,)
