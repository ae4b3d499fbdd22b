"""The shelter's wall poster."""

import click

COMMANDS: tuple[click.Command, ...] = ()
