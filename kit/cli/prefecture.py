"""`tasuki prefecture`"""

import click

COMMANDS: tuple[click.Command, ...] = ()
