"""The options that fill in an evacuee's card."""

from typing import Any

import click

from kit.cli.bilingual import together
from kit.roll.events import NEEDS, SEXES, STAYS, Details

_NONE = "none"

options = together(
    click.option("--name", metavar="NAME"),
    click.option("--kana", metavar="KANA"),
    click.option("--birth", metavar="DATE"),
    click.option("--sex", type=click.Choice(SEXES), metavar="SEX"),
    click.option("--address", metavar="TEXT"),
    click.option("--from", "origin", metavar="TOWN"),
    click.option("--phone", metavar="NUMBER"),
    click.option("--stay", type=click.Choice(STAYS), metavar="WHERE"),
    click.option("--need", multiple=True, type=click.Choice([*NEEDS, _NONE]), metavar="NEED"),
    click.option("--pets", metavar="TEXT"),
    click.option("--note", metavar="TEXT"),
    click.option("--tag", metavar="TAG"),
    click.option("--consent/--no-consent", default=None),
    click.option("--protected/--no-protected", default=None),
    click.option("--with", "kin", metavar="PERSON"),
)


def card(need: tuple[str, ...], **given: Any) -> Details:
    return Details(needs=tuple(it for it in need if it != _NONE) if need else None, **given)
