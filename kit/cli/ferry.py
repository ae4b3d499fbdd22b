"""`tasuki ferry`"""

import re
from pathlib import Path

import click

from kit import node as api
from kit.cli.bilingual import PATH, Group, json_option
from kit.cli.console import Console, pass_console
from kit.node import settings
from kit.node.rolls import sealed_rolls
from kit.words import phrase, typed

# Another town's stick may hold thousands. The log has them all.
_MOST_SHOWN = 20
# Also a URL, or an address with no port: a folder made of one would look like an exchange.
_ADDRESS = re.compile(r"[^/]+:[0-9]+|[a-z]{3,}:/.*|([0-9]{1,3}\.){3}[0-9]{1,3}:?")


@click.group(cls=Group)
def ferry() -> None:
    pass


@ferry.command()
@click.argument("folder", type=PATH, metavar="FOLDER|HOST:PORT")
@click.option("--town", metavar="TOWN")
@json_option
@pass_console
def sync(console: Console, folder: Path, town: str | None, as_json: bool) -> None:
    is_address = _ADDRESS.fullmatch(typed.half_width(str(folder))) and not folder.exists()
    with console.open() as node, console.progress("ferry.exchanging") as progress:
        if is_address:
            host, port = settings.parse_address(str(folder))
            exchange = api.sync_peer(
                node, host, port, lambda moved: progress(moved, None), town=town
            )
        else:
            exchange = api.sync_folder(node, folder, progress, town=town)
        held = len(sealed_rolls.list_held(node)) if node.is_hq else 0
    problems = [
        *(refusal.phrase for refusal in exchange.refused),
        *(phrase("ferry.mended", cause=refusal.phrase) for refusal in exchange.mended),
    ]
    for problem in problems[:_MOST_SHOWN]:
        console.warn(problem)
    if len(problems) > _MOST_SHOWN:
        console.warn(phrase("ferry.more_problems", count=len(problems) - _MOST_SHOWN))
    if exchange.is_unclaimed:
        console.warn(phrase("carriers.unclaimed"))
    if held:
        console.warn(phrase("roll.some_held", count=held))
    counts = {"taken": exchange.taken, "given": exchange.given}
    if as_json:
        rest = {"refused": len(exchange.refused), "mended": len(exchange.mended)}
        console.json(counts | rest | {"cleared": exchange.cleared})
    elif is_address:
        console.say("log.contact", name=folder, **counts)
    else:
        console.say("ferry.synced", folder=folder, **counts)
        if exchange.cleared:
            console.say("ferry.cleared", count=exchange.cleared)
    if exchange.refused:
        raise click.exceptions.Exit(1)
