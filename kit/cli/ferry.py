"""`tasuki ferry`"""

import re
from pathlib import Path

import click

from kit.cli.bilingual import PATH, Group, json_option
from kit.cli.console import Console, pass_console
from kit.node import sealed_rolls
from kit.node.ferry import sync_folder
from kit.words import Refusal, phrase

# Another town's stick may hold thousands. The log has them all.
_MOST_SHOWN = 20


@click.group(cls=Group)
def ferry() -> None:
    pass


@ferry.command()
@click.argument("folder", type=PATH)
@json_option
@pass_console
def sync(console: Console, folder: Path, as_json: bool) -> None:
    if re.fullmatch("[^/]+:[0-9]+", str(folder)) and not folder.exists():
        raise Refusal("ferry.no_network").about(folder)
    with console.open() as node, console.progress("ferry.exchanging") as progress:
        exchange = sync_folder(node, folder, progress)
        held = len(sealed_rolls.list_held(node)) if node.is_hq else 0
    problems = [
        *(refusal.phrase for refusal in exchange.refused),
        *(phrase("ferry.mended", cause=refusal.phrase) for refusal in exchange.mended),
    ]
    for problem in problems[:_MOST_SHOWN]:
        console.warn(problem)
    if len(problems) > _MOST_SHOWN:
        console.warn(phrase("ferry.more_problems", count=len(problems) - _MOST_SHOWN))
    if held:
        console.warn(phrase("roll.some_held", count=held))
    counts = {"taken": exchange.taken, "given": exchange.given}
    if as_json:
        console.json(counts | {"refused": len(exchange.refused), "mended": len(exchange.mended)})
    else:
        console.say("ferry.synced", folder=folder, **counts)
    if exchange.refused:
        raise click.exceptions.Exit(1)
