"""`tasuki neighbour`"""

import click

COMMANDS: tuple[click.Command, ...] = ()
