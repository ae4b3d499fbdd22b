"""Commands that say how a node stands, and what it has done."""

from dataclasses import asdict
from pathlib import Path

import click

from kit.alerts import regions
from kit.cli.bilingual import PATH, Command, json_option
from kit.cli.console import Console, pass_console
from kit.node.air import signals
from kit.node.backbone import connection
from kit.node.drilling import drill_news
from kit.node.exchange import deliveries
from kit.node.gateway import logs, towns
from kit.node.log import export_log
from kit.node.membership import succession
from kit.node.reporting import node_health, parts, reports
from kit.node.routing import progress
from kit.node.status import read_status
from kit.node.timekeeping import doubt_at_hq
from kit.words import phrase


@click.command(cls=Command)
@json_option
@pass_console
def status(console: Console, as_json: bool) -> None:
    with console.open() as node:
        now = read_status(node)
        warnings = [doubt_at_hq(node) if node.is_hq else None, *reports.clone_warnings(node)]
        warnings += [*succession.troubles(node), *node_health.troubles(node)]
        backbone, refused = connection.state(node), progress.refusals(node)
        devices = [it.line for it in parts.list_parts(node)]
        titles, of_drills = deliveries.titles(node), drill_news.lines(node)
    if as_json:
        console.json(asdict(now))
        return
    for said in of_drills:
        console.tell(said)
    rows = {
        "name": now.name,
        "role": phrase(f"role.{now.role}"),
        "id": now.id,
        "town": f"{now.town} ({now.area})",
        "tsunami_regions": regions.name_coasts(now.tsunami_regions),
        "in_force": now.in_force,
        "people_present": now.present,
        "waiting": now.waiting,
        "clock_trusted": now.clock_trusted,
    }
    if now.role != "hq":
        rows["hq_last_heard"] = now.hq_last_heard
    if now.hq_has_roll is not None:
        rows["hq_has_roll"] = now.hq_has_roll
    if len(now.towns) > 1:
        rows["town"] = phrase("gateway.some_towns", count=len(now.towns))
    rows["running"] = now.running
    console.table([(phrase(f"column.{name}"), value) for name, value in rows.items()])
    if now.unnamed:
        console.say("roll.of_them_unnamed", count=now.unnamed)
    for feed in now.feeds:
        console.tell(feed.trouble or phrase("feed.is_well", source=feed.source))
    for part in now.air:
        console.tell(part.line)
    for line in [
        *([backbone.line] if backbone else []),
        *(it.line for it in now.gateways),
        *refused,
        *devices,
    ]:
        console.tell(line)
    if now.calls_for_help:
        console.say("answers.some_calls", count=now.calls_for_help)
    if now.ews:
        console.tell(signals.announce(now.ews))
    for warning in filter(None, warnings):
        console.tell(warning)
    if now.revoked:
        console.say("home.is_revoked")
    if now.held:
        console.say("roll.some_held", count=now.held)
    if now.late:
        console.say("incident.some_late", count=now.late)
    for visit in now.contacts:
        console.tell(visit.line)
    if now.shelters:
        print()
        console.table(
            [
                (
                    it.label(now.shelters),
                    it.last_heard,
                    it.tally,
                    deliveries.name_some(it.lacking(titles, console.language)),
                )
                for it in now.shelters
            ],
            ("shelter", "last_heard", "has", "lacks"),
        )


@click.command(cls=Command)
@click.option("--out", type=PATH, metavar="FILE")
@json_option
@pass_console
def log(console: Console, out: Path | None, as_json: bool) -> None:
    with console.open() as node, towns.Towns(node) as served:
        lines, is_gateway = logs.merged(served), towns.is_gateway(node)
        count = export_log(node, out, console.language, lines) if out else 0
    if out:
        console.json({"lines": count}) if as_json else console.say("cli.wrote", file=out)
    elif as_json:
        console.json(
            [
                {"at": it.at, **it.phrase.to_json(), **({"town": it.town} if is_gateway else {})}
                for it in lines
            ]
        )
    else:
        console.table([(line.at, line.said) for line in lines], ("at", "what"))
    for trouble in served.troubles.values():
        console.warn(trouble)
