"""`tasuki run`: everything that this role does, until it is stopped."""

import signal
import threading
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import msgspec

from kit.cli.bilingual import Command, WrongCall
from kit.cli.console import Console, pass_console
from kit.node import reserve, settings
from kit.node.updates import handover
from kit.node.updates.applying import Updater
from kit.words import Refusal


@dataclass(frozen=True)
class _Options:
    web: str | None
    listen: str | None
    peers: tuple[str, ...]
    no_discovery: bool
    sources: tuple[str, ...]
    tuners: tuple[str, ...]
    out: str | None


@click.command(cls=Command)
@click.option("--web", metavar="HOST:PORT")
@click.option("--listen", metavar="HOST:PORT")
@click.option("--peer", "peers", multiple=True, metavar="HOST:PORT")
@click.option("--no-discovery", is_flag=True)
@click.option("--feed", "sources", multiple=True, metavar="SOURCE")
@click.option("--tuner", "tuners", multiple=True, metavar="SOURCE")
@click.option("--broadcast", "out", metavar="OUTPUT")
@pass_console
def run(console: Console, /, **given: Any) -> None:
    options = _Options(**given)
    try:
        for address in filter(None, (options.web, options.listen, *options.peers)):
            settings.parse_address(address)
    except Refusal as refusal:
        raise WrongCall(refusal.phrase) from refusal
    handover.require_whole(console.home, console.report)
    ended = threading.Event()
    stop = stop_on_signal(ended)
    updater = Updater(console.home, stop, ended, console.report)
    while True:
        _serve(console, stop, updater, options)
        if not updater.finish():
            return


def _serve(console: Console, stop: threading.Event, updater: Updater, options: _Options) -> None:
    from kit.node.air import services
    from kit.node.answering import notifying
    from kit.node.authoring import feeds
    from kit.node.equipment import switching
    from kit.node.exchange import carrying
    from kit.node.gateway import services as gatewaying
    from kit.node.reporting import answering_back
    from kit.node.rolls import tags
    from kit.node.routing import services as routing
    from kit.node.sound import services as sounding
    from kit.web import addresses, server

    with console.open() as node, ExitStack() as stack:
        configured = settings.load(node.home)
        reserve.keep(node.home)
        ferry = msgspec.structs.replace(
            configured.ferry,
            listen=options.listen or configured.ferry.listen,
            peers=(*options.peers, *configured.ferry.peers),
            discovery=configured.ferry.discovery and not options.no_discovery,
        )
        pages = server.listen(*settings.parse_address(options.web or configured.web.address))
        stack.enter_context(pages)
        is_chosen = bool(options.listen) or ferry.listen != settings.Ferry().listen
        door = stack.enter_context(carrying.listen(ferry.listen, is_chosen=is_chosen))
        for url in addresses.urls(pages, "/signage"):
            console.say("web.signage", name=node.member.name, url=url)
        for url in addresses.urls(pages, "/board") if node.is_hq else ():
            console.say("web.board", url=url)
        phone_url = addresses.for_phones(pages, configured.web)
        console.say("web.phones", url=phone_url)
        if ferry.phones:
            console.say("web.carry", url=f"{phone_url}ferry")
        if node.member.role == "shelter" and not configured.wifi.name:
            console.say("web.no_wifi", file=node.home / settings.FILE)
        console.tell(carrying.describe(door, ferry))
        console.say("web.until_stopped")
        # A folder in the settings is the home's; one that is typed is the shell's.
        typed = (it if "://" in it else str(Path(it).absolute()) for it in options.sources)
        followed = {it.source: it for it in (*map(settings.Feed, typed), *configured.feeds)}
        stack.enter_context(feeds.running(node, list(followed.values()), console.report))
        on_air = services.with_options(configured, options.tuners, options.out)
        backlog = stack.enter_context(gatewaying.running(node, console.report))
        stack.enter_context(services.running(node, on_air, console.report, backlog))
        stack.enter_context(carrying.running(node, door, ferry, console.report, stop))
        stack.enter_context(tags.listening(node, configured.tags, console.report))
        for part in (routing, sounding, switching, answering_back, notifying):
            stack.enter_context(part.running(node, configured, console.report))
        stack.enter_context(updater.running(node, pages.getsockname()[:2]))
        server.serve(node, pages, stop, configured)


def stop_on_signal(*others: threading.Event) -> threading.Event:
    stop = threading.Event()

    def set_all(*_: object) -> None:
        for event in (*others, stop):
            event.set()

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # nohup ignores SIGHUP, and means it.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, set_all)
    return stop
