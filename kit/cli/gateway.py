"""`tasuki gateway`"""

import click

COMMANDS: tuple[click.Command, ...] = ()
