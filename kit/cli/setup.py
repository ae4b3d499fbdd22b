"""Commands that make nodes, list them and revoke them."""

from pathlib import Path

import click

from kit.alerts import areas
from kit.cli import town
from kit.cli.bilingual import PATH, Command, WrongCall, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.node.gateway import admission, terms, towns
from kit.node.home import Node
from kit.node.membership import batch_enrolment, enrolment, founding, introducing, join_sticks
from kit.node.membership.batch_enrolment import Order
from kit.trust.roster import Role
from kit.words import Refusal, phrase

# What --list holds when it is given no file. No argument can be this.
_TOWNS_LIST = "\0"


@click.command(cls=Command)
@click.option("--name", required=True, metavar="NAME")
@click.option("--area", required=True, metavar="JIS")
@click.option("--tsunami-region", "tsunami_regions", multiple=True, metavar="N")
@click.option("--quake-region", "quake_regions", multiple=True, metavar="N")
@pass_console
def init(
    console: Console,
    name: str,
    area: str,
    tsunami_regions: tuple[str, ...],
    quake_regions: tuple[str, ...],
) -> None:
    town.check_regions(console, areas.parse(area), tsunami_regions, quake_regions)
    with founding.init_home(
        console.home, name, area, tsunami_regions=tsunami_regions, quake_regions=quake_regions
    ) as node:
        console.say("home.founded", home=console.home, name=node.member.name)
        town.show_regions(console, node.roster.town)


@click.command(cls=Command)
@click.argument("role", type=click.Choice(enrolment.ENROLLED_ROLES))
@click.argument("name", required=False)
@click.option("--out", required=True, type=PATH, metavar="FILE|FOLDER")
@click.option("--list", "listed", is_flag=False, flag_value=_TOWNS_LIST, metavar="[FILE]")
@click.option("--spare", metavar="N")
@click.option("--district", "districts", multiple=True, metavar="CODE")
@click.option("--group", "groups", multiple=True, metavar="ID")
@pass_console
def enrol(
    console: Console,
    role: Role,
    name: str | None,
    out: Path,
    listed: str | None,
    spare: str | None,
    districts: tuple[str, ...],
    groups: tuple[str, ...],
) -> None:
    if sum(it is not None for it in (name, listed, spare)) != 1:
        raise WrongCall(phrase("first.name_list_or_spare"))
    if name is None and role != "shelter":
        raise WrongCall(phrase("first.shelters_only"))
    with console.open() as node:
        if name is None:
            _enrol_many(console, node, listed, spare, Order(out, districts, groups))
            return
        member = enrolment.enrol(node, role, name, out, districts=districts, groups=groups)
        at_place = [each for each in node.roster.in_service() if each.place == member.place]
        succession = enrolment.describe_succession(node, member)
    console.say("home.enrolled", name=member.name, role=phrase(f"role.{role}"), node=member.id)
    if member.place and len(at_place) > 1:
        console.say("home.shared_place", name=member.name, count=len(at_place))
    if succession:
        console.tell(succession)
    console.say("home.join_next", file=out)


def _enrol_many(
    console: Console, node: Node, listed: str | None, spare: str | None, order: Order
) -> None:
    with console.progress("first.enrolling") as progress:
        if spare is not None:
            done = batch_enrolment.enrol_spares(node, spare, console.language, order, progress)
        else:
            file = None if listed in (None, _TOWNS_LIST) else Path(str(listed))
            done = batch_enrolment.enrol_list(node, file, order, progress)
    if done.files:
        console.table([(name, path.name) for name, path in done.files], ("shelter", "join_file"))
    for line in done.said:
        console.tell(line)
    console.fail_with(done.refused)


@click.command(cls=Command)
@click.argument("file", type=PATH, required=False)
@click.option("--name", metavar="NAME")
@click.option("--stick", is_flag=True)
@pass_console
def join(console: Console, file: Path | None, name: str | None, stick: bool) -> None:
    if stick == (file is not None):
        raise WrongCall(phrase("first.file_or_stick"))
    if file is None:
        if name is not None:
            raise WrongCall(phrase("first.name_needs_file"))
        join_sticks.wait_and_join(console.home, console.report)
        return
    if founding.has_records(console.home) and name is None:
        _add_town(console, file)
    else:
        with founding.join_home(console.home, file, name=name) as node:
            for line in founding.joined(node, name):
                console.tell(line)
            if towns.is_gateway(node):
                _say_served(console, node, 1)
    console.say("home.delete_join_file", file=file)


def _add_town(console: Console, file: Path) -> None:
    with console.open() as node, towns.Towns(node) as served:
        if not towns.is_gateway(node):
            enrolment.refuse_own_join_file(node, file)
            raise Refusal("home.taken").about(console.home)
        _say_served(console, admission.add(served, file), len(served))


def _say_served(console: Console, town: Node, count: int) -> None:
    name, area = towns.name_of(town), terms.read(town).area
    console.say("gateway.now_serves", town=name, area=area, count=count)


@click.command(cls=Command)
@click.option("--out", required=True, type=PATH, metavar="FILE")
@pass_console
def introduce(console: Console, out: Path) -> None:
    with console.open() as node:
        party = introducing.introduce(node, out)
    console.say("introduction.written", file=out, name=party.name, fingerprint=party.fingerprint)


@click.command(cls=Command)
@json_option
@pass_console
def nodes(console: Console, as_json: bool) -> None:
    with console.open() as node:
        roster = node.roster
    members = roster.members.values()
    if as_json:
        fields = ("id", "role", "name", "place", "districts", "groups")
        console.json(
            [
                {field: getattr(member, field) for field in fields}
                | {"revoked": member.id in roster.revoked}
                for member in members
            ]
        )
        return
    console.table(
        [
            (each.id, phrase(f"role.{each.role}"), each.name, each.id in roster.revoked)
            for each in members
        ],
        ("id", "role", "name", "revoked"),
    )


@click.command(cls=Command)
@click.argument("wanted", metavar="NODE")
@yes_option
@pass_console
def revoke(console: Console, wanted: str, yes: bool) -> None:
    with console.open() as node:
        node.require_role("home.hq_only", "hq")
        member = enrolment.find_member(node, wanted)
        console.confirm(phrase("home.ask_revoke", name=member.name, node=member.id), already=yes)
        enrolment.revoke(node, member)
    console.say("home.revoked", name=member.name, node=member.id)
