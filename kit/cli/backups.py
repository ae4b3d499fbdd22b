"""Backing a home up, restoring it, and taking HQ back from a restored copy."""

import getpass
import os
from pathlib import Path

import click

from kit.cli.bilingual import PATH, Command, yes_option
from kit.cli.console import Console, pass_console
from kit.node import clock
from kit.node.exchange import duties
from kit.node.membership import succession
from kit.node.messaging import in_force
from kit.words import Refusal, phrase

_VARIABLE = "TASUKI_PASSPHRASE"
# About four words. Anyone who finds the stick can guess for as long as they like.
_SOUND_LENGTH = 16


@click.command(cls=Command)
@click.option("--out", required=True, type=PATH, metavar="FILE")
@pass_console
def backup(console: Console, out: Path) -> None:
    from kit.node.membership import backups

    with console.open() as node:
        passphrase = _passphrase(console, is_new=True)
        with console.progress("backup.writing") as progress:
            backups.back_up(node, out, passphrase, progress)
    console.say("backup.wrote", file=out)
    if out.stat().st_dev == console.home.stat().st_dev:
        console.say("backup.same_disk")
    if len(passphrase) < _SOUND_LENGTH:
        console.say("backup.short_passphrase", least=_SOUND_LENGTH)


@click.command(cls=Command)
@click.argument("file", type=PATH)
@pass_console
def restore(console: Console, file: Path) -> None:
    from kit.node.membership import backups

    backups.check(console.home, file)
    passphrase = _passphrase(console, is_new=False)
    with console.progress("backup.reading") as progress:
        node = backups.restore(console.home, file, passphrase, progress)
    with node:
        member, made = node.member, backups.last_made(node)
        role, at = phrase(f"role.{member.role}"), clock.minute(made) if made else "-"
        console.say("backup.restored", home=console.home, role=role, name=member.name, at=at)
        if made and made > node.now().wall + clock.AGREEMENT:
            console.say("backup.clock_behind")
        if node.is_hq and (alerts := in_force.list_alerts(node)):
            console.say("backup.may_be_stale", count=len(alerts))
        console.say("backup.next_at_hq" if node.is_hq else "backup.next")


@click.command(cls=Command)
@yes_option
@pass_console
def reclaim(console: Console, yes: bool) -> None:
    with console.open() as node:
        node.require_role("home.hq_only", "hq")
        console.confirm(phrase("backup.ask_reclaim"), already=yes)
        with node.transaction():
            succession.take_over(node)
            duties.answer(node)
    console.say("backup.reclaimed")


def _passphrase(console: Console, *, is_new: bool) -> str:
    from kit.trust.backup_files import as_typed

    if (given := os.environ.get(_VARIABLE)) is not None:
        return given
    if not console.can_ask:
        raise Refusal("backup.no_passphrase", variable=_VARIABLE)
    try:
        typed = as_typed(getpass.getpass(console.words("backup.ask")))
        if is_new and typed and typed != as_typed(getpass.getpass(console.words("backup.again"))):
            raise Refusal("backup.mistyped")
    except EOFError as error:
        raise Refusal("cli.interrupted") from error
    return typed
