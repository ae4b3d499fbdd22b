"""Backing a home up, and restoring it."""

import click

COMMANDS: tuple[click.Command, ...] = ()
