"""`tasuki backbone`: the operator's commands take its folder, and `join` and `leave` a home."""

import shlex
from collections.abc import Sequence
from pathlib import Path

import click

from kit.cli.bilingual import PATH, Group, WrongCall, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.cli.running import stop_on_signal
from kit.node.backbone import admitting, configuration, folders, tickets
from kit.node.backbone.folders import Backbone
from kit.trust.introductions import Party
from kit.words import phrase

_STREAMS_SECONDS = 20
_COLUMNS = ("backbone_fingerprint", "role", "code", "name")

_folder = click.argument("folder", type=PATH)


@click.group(cls=Group)
def backbone() -> None:
    pass


@backbone.command()
@_folder
@click.option("--server", "addresses", multiple=True, metavar="HOST[:PORT]")
@pass_console
def init(console: Console, folder: Path, addresses: tuple[str, ...]) -> None:
    if addresses and len(addresses) != len(folders.LOOPBACK):
        raise WrongCall(phrase("backbone.three_servers"))
    made = folders.init(folder, addresses or folders.LOOPBACK)
    console.say("backbone.made", folder=folder, fingerprint=made.fingerprint)
    console.say("backbone.keep_key", file=folder / folders.AUTHORITY_KEY)
    for it in () if made.is_local else made.servers:
        own = folder / it.name
        console.say(
            "backbone.next_copy", folder=own, host=it.host, port=it.port, other=it.route_port
        )
    command = ("tasuki", "backbone", "start" if made.is_local else "streams", str(folder))
    console.say("backbone.next", command=shlex.join(command))


@backbone.command()
@_folder
@pass_console
def start(console: Console, folder: Path) -> None:
    from kit.node.backbone import hosting

    hosting.host(folder, stop_on_signal(), console.report)


@backbone.command()
@_folder
@pass_console
def streams(console: Console, folder: Path) -> None:
    import asyncio

    from kit.node.backbone import streams

    loaded = folders.load(folder)
    with console.progress("backbone.making_streams"):
        asyncio.run(streams.make(loaded, _STREAMS_SECONDS))
    console.say("backbone.streams_made")


@backbone.command()
@_folder
@click.argument("introductions", nargs=-1, required=True, type=PATH, metavar="INTRODUCTION...")
@click.option("--out", required=True, type=PATH, metavar="FOLDER")
@yes_option
@pass_console
def admit(
    console: Console, folder: Path, introductions: tuple[Path, ...], out: Path, yes: bool
) -> None:
    loaded = folders.load(folder)
    applicants = admitting.consider(loaded, introductions)
    if parties := applicants.parties:
        _show(console, parties)
        console.confirm(phrase("backbone.ask_admit", count=len(parties)), already=yes)
        admitting.admit(folder, parties, out)
        console.say(
            "backbone.admitted", count=len(parties), folder=out, fingerprint=loaded.fingerprint
        )
        _remind(console, loaded)
    console.fail_with(applicants.refused)


@backbone.command()
@_folder
@click.argument("party")
@yes_option
@pass_console
def expel(console: Console, folder: Path, party: str, yes: bool) -> None:
    found = admitting.find(loaded := folders.load(folder), party)
    console.confirm(phrase("backbone.ask_expel", name=found.name, id=found.id), already=yes)
    admitting.expel(folder, found.id)
    console.say("backbone.expelled", name=found.name, id=found.id)
    _remind(console, loaded)


@backbone.command("list")
@_folder
@json_option
@pass_console
def list_parties(console: Console, folder: Path, as_json: bool) -> None:
    loaded = folders.load(folder)
    if as_json:
        console.json(
            [
                {
                    "id": it.id,
                    "role": it.role,
                    "name": it.name,
                    "area": it.area or None,
                    "fingerprint": it.fingerprint,
                }
                for it in loaded.parties
            ]
        )
        return
    servers = ", ".join(it.address for it in loaded.servers)
    console.say("backbone.summary", servers=servers, fingerprint=loaded.fingerprint)
    if loaded.parties:
        _show(console, loaded.parties)
    else:
        console.say("backbone.nobody")


@backbone.command()
@click.argument("ticket", type=PATH)
@yes_option
@pass_console
def join(console: Console, ticket: Path, yes: bool) -> None:
    with console.open() as node:
        new, old = tickets.read(node, ticket), tickets.held(node)
        if old is None:
            console.confirm(phrase("backbone.ask_join", fingerprint=new.fingerprint), already=yes)
        elif old.fingerprint != new.fingerprint:
            question = phrase(
                "backbone.ask_change", old=old.fingerprint, fingerprint=new.fingerprint
            )
            console.confirm(question, already=yes)
        tickets.join(node, new)
    console.say("backbone.joined", fingerprint=new.fingerprint)
    console.say("backbone.will_connect", servers=", ".join(new.servers))


@backbone.command()
@yes_option
@pass_console
def leave(console: Console, yes: bool) -> None:
    with console.open() as node:
        ticket = tickets.required(node)
        console.confirm(phrase("backbone.ask_leave"), already=yes)
        tickets.leave(node)
    console.say("backbone.left", fingerprint=ticket.fingerprint)


def _show(console: Console, parties: Sequence[Party]) -> None:
    rows = [(it.fingerprint, phrase(f"role.{it.role}"), it.area, it.name) for it in parties]
    console.table(rows, _COLUMNS)


def _remind(console: Console, loaded: Backbone) -> None:
    """`start` sees to its own servers."""
    if not loaded.is_local:
        users = loaded.folder / loaded.servers[0].name / configuration.USERS
        console.say("backbone.copy_users", file=users)
