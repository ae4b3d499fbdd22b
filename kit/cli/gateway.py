"""`tasuki gateway`: at a gateway, its towns and their messages; at HQ, how its gateways fare."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

import click

from kit.alerts.message import Message
from kit.cli.bilingual import Group, by_option, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.node.authoring import issuing
from kit.node.gateway import admission, airings, stops, towns
from kit.node.gateway.airings import Airing
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.node.routing import progress
from kit.words import phrase

_town_argument = click.argument("town", metavar="TOWN")
_document_argument = click.argument("document", required=False, metavar="[DOCUMENT]")


@click.group(cls=Group)
def gateway() -> None:
    pass


@gateway.command("list")
@json_option
@pass_console
def list_(console: Console, as_json: bool) -> None:
    with console.open() as node:
        (_list_gateways if node.is_hq else _list_towns)(console, node, as_json)


@gateway.command()
@json_option
@pass_console
def messages(console: Console, as_json: bool) -> None:
    with console.open() as node:
        (_list_fates if node.is_hq else _list_sendings)(console, node, as_json)


@gateway.command()
@_town_argument
@_document_argument
@by_option
@yes_option
@pass_console
def stop(console: Console, town: str, document: str | None, by: str | None, yes: bool) -> None:
    with _chosen(console, town) as (_, home):
        name, who = towns.name_of(home), issuing.operator(by)
        if document is None:
            console.confirm(phrase("gateway.ask_stop_town", town=name), already=yes)
            console.tell(stops.stop_town(home, who))
            return
        message = stops.find_message(home, document)
        asked = phrase("gateway.ask_stop_message", town=name, title=message.title)
        console.confirm(asked, already=yes)
        console.tell(stops.stop_message(home, message, who))


@gateway.command()
@_town_argument
@_document_argument
@by_option
@pass_console
def resume(console: Console, town: str, document: str | None, by: str | None) -> None:
    with _chosen(console, town) as (_, home):
        who = issuing.operator(by)
        if document is None:
            console.tell(stops.resume_town(home, who))
        else:
            console.tell(stops.resume_message(home, stops.find_message(home, document), who))


@gateway.command()
@_town_argument
@click.argument("kilobytes", type=int, metavar="KILOBYTES")
@by_option
@pass_console
def limit(console: Console, town: str, kilobytes: int, by: str | None) -> None:
    with _chosen(console, town) as (_, home):
        console.tell(stops.set_limit(home, kilobytes, issuing.operator(by)))


@gateway.command()
@_town_argument
@by_option
@yes_option
@pass_console
def remove(console: Console, town: str, by: str | None, yes: bool) -> None:
    with _chosen(console, town) as (served, home):
        name, who = towns.name_of(home), issuing.operator(by)
        console.confirm(phrase("gateway.ask_remove", town=name), already=yes)
        admission.remove(served, home, who)
    console.say("gateway.removed", who=who, town=name)


@contextmanager
def _chosen(console: Console, town: str) -> Iterator[tuple[Towns, Node]]:
    with console.open() as node:
        node.require_role("gateway.gateways_only", "gateway")
        with Towns(node) as served:
            yield served, served.find(town)


def _list_gateways(console: Console, hq: Node, as_json: bool) -> None:
    listed = progress.list_gateways(hq)
    if as_json:
        console.json(list(map(asdict, listed)))
    elif not listed:
        console.say("gateway.none")
    else:
        rows = [
            (it.name, ", ".join(it.districts), airings.named(it.state), it.answering, it.last_heard)
            for it in listed
        ]
        console.table(rows, ("gateway", "districts", "state", "answering", "last_heard"))


def _list_fates(console: Console, hq: Node, as_json: bool) -> None:
    fates = progress.current_fates(hq)
    if as_json:
        console.json(
            [
                {"gateway": it.gateway.name, "gateway_id": it.gateway.id}
                | _as_json(it.message, it.airing)
                for it in fates
            ]
        )
    elif not fates:
        console.say("alert.none" if progress.gateways(hq) else "gateway.none")
    else:
        rows = [
            (it.message.document_id, it.message.title, it.gateway.name, airings.describe(it.airing))
            for it in fates
        ]
        console.table(rows, ("document", "title", "gateway", "state"))


def _list_towns(console: Console, node: Node, as_json: bool) -> None:
    from kit.node.gateway.overview import Overview  # it loads numpy

    with Towns(node) as served:
        seen = Overview(served)
    if as_json:
        console.json(list(map(asdict, seen.towns)))
    else:
        rows = [
            (it.area, it.name, airings.named(it.state), it.messages, it.use, it.hq_last_heard)
            for it in seen.towns
        ]
        console.table(rows, ("area_code", "town", "state", "on_air", "size_limit", "hq_last_heard"))
    console.fail_with(seen.troubles)


def _list_sendings(console: Console, node: Node, as_json: bool) -> None:
    from kit.node.gateway.overview import Overview

    with Towns(node) as served:
        seen = Overview(served)
    if as_json:
        console.json(
            [
                {"town": it.town.name, "area": it.town.area, "size": it.row.size}
                | _as_json(it.row.message, it.row.airing)
                for it in seen.sendings
            ]
        )
    elif not seen.sendings:
        console.say("gateway.no_messages")
    else:
        rows = [
            (it.town.name, it.row.message.document_id, it.title, airings.describe(it.row.airing))
            for it in seen.sendings
        ]
        console.table(rows, ("town", "document", "title", "state"))
    console.fail_with(seen.troubles)


def _as_json(message: Message, airing: Airing) -> dict[str, object]:
    fields = ("document_id", "revision", "status", "type", "title", "sent")
    return {name: getattr(message, name) for name in fields} | {
        "state": airing.state,
        "aired": airing.at,
        "attachments_left_out": airing.left_out,
    }
