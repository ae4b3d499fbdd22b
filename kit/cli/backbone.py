"""`tasuki backbone`"""

import click

COMMANDS: tuple[click.Command, ...] = ()
