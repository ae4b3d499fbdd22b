"""Prints docs/commands.md from the program's own help. Run by `make reference`."""

from collections.abc import Iterator

import click

from kit.cli.bilingual import help_text
from kit.cli.console import Console
from kit.cli.main import tasuki

PREFACE = """\
# Commands

Generated from the program's help by `make reference`. `--lang ja` gives the same in Japanese.
[For programs](api.md) describes what the commands print."""


def contexts(ctx: click.Context) -> Iterator[click.Context]:
    yield ctx
    if isinstance(ctx.command, click.Group):
        for name, command in ctx.command.commands.items():
            yield from contexts(click.Context(command, ctx, name))


if __name__ == "__main__":
    print(PREFACE)
    for ctx in contexts(click.Context(tasuki, info_name="tasuki")):
        if ctx.parent is None or not isinstance(ctx.command, click.Group):
            print(f"\n## {ctx.command_path}\n\n```\n{help_text(ctx, Console(language='en'))}\n```")
