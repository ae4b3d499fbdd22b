"""`tasuki roll`"""

from dataclasses import asdict

import click

from kit.cli.bilingual import Group, WrongCall, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.node import enrolment, sealed_rolls
from kit.node import roll as desk
from kit.node.home import Node
from kit.node.roll import Person
from kit.words import phrase


@click.group(cls=Group)
def roll() -> None:
    pass


@roll.command()
@click.option("--name", metavar="NAME")
@click.option("--kana", default="", metavar="KANA")
@click.option("--birth", default="", metavar="DATE")
@click.option("--again", metavar="PERSON")
@json_option
@pass_console
def checkin(
    console: Console, name: str | None, kana: str, birth: str, again: str | None, as_json: bool
) -> None:
    if again is not None and (name is not None or kana or birth):
        raise WrongCall(phrase("cli.again_alone"))
    if again is None and name is None:
        raise WrongCall(phrase("cli.missing", parameter="--name"))
    with console.open() as node:
        if again is None:
            person = desk.check_in(node, name or "", kana=kana, birth=birth)
        else:
            person = desk.check_back_in(node, again)
        _show(console, node, "roll.checked_in", person, as_json)


@roll.command()
@click.argument("person")
@click.option("--to", default="", metavar="PLACE")
@json_option
@pass_console
def checkout(console: Console, person: str, to: str, as_json: bool) -> None:
    with console.open() as node:
        _show(console, node, "roll.checked_out", desk.check_out(node, person, to=to), as_json)


@roll.command("list")
@json_option
@pass_console
def list_(console: Console, as_json: bool) -> None:
    with console.open() as node:
        people = desk.list_people(node)
    if as_json:
        console.json([asdict(person) for person in people])
        return
    if people:
        console.table(
            [
                (
                    each.shelter,
                    each.name,
                    each.kana,
                    each.birth,
                    each.present,
                    each.destination,
                    each.id,
                )
                for each in sorted(people, key=lambda each: each.shelter)
            ],
            ("shelter", "name", "kana", "birth", "present", "destination", "id"),
        )
    console.say("roll.total", present=sum(each.present for each in people), known=len(people))


@roll.command()
@json_option
@pass_console
def held(console: Console, as_json: bool) -> None:
    with console.open() as node:
        waiting = sealed_rolls.list_held(node)
    if as_json:
        console.json(
            [
                {
                    "node": each.node.id,
                    "person": each.person,
                    "name": each.name,
                    "events": each.kinds,
                }
                for each in waiting
            ]
        )
    elif waiting:
        console.table(
            [(each.node.id, each.node.name, each.name, each.person) for each in waiting],
            ("node", "shelter", "name", "id"),
        )
    else:
        console.say("roll.none_held")


@roll.command()
@click.argument("wanted", metavar="NODE")
@yes_option
@pass_console
def accept(console: Console, wanted: str, yes: bool) -> None:
    with console.open() as node:
        node.require_role("home.hq_only", "hq")
        member = enrolment.find_member(node, wanted, revoked=True)
        console.confirm(phrase("roll.ask_accept", name=member.name), already=yes)
        console.say("roll.accepted", count=sealed_rolls.accept_held(node, member))


def _show(console: Console, node: Node, key: str, person: Person, as_json: bool) -> None:
    if as_json:
        console.json(asdict(person))
    else:
        console.say(key, name=person.name, shelter=person.shelter, id=person.id)
    if node.id in node.roster.revoked:
        console.warn(phrase("home.is_revoked"))
