"""Updates over the air."""

import click

COMMANDS: tuple[click.Command, ...] = ()
