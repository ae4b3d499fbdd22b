"""`tasuki roll`: the desk's work, one command at a time."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from kit.cli import cards, neighbours
from kit.cli.bilingual import PATH, Group, WrongCall, json_option, yes_option
from kit.cli.console import Console, pass_console
from kit.node import labels
from kit.node.home import Node
from kit.node.membership import enrolment
from kit.node.neighbours import residents
from kit.node.places import tallies
from kit.node.rolls import enquiries, finding, persons, sealed_rolls, writing
from kit.node.rolls import roll as desk
from kit.node.rolls.persons import Person
from kit.roll import people
from kit.roll.cards import without_blanks
from kit.roll.events import Details
from kit.roll.passes import Holder
from kit.words import phrase


@click.group(cls=Group)
def roll() -> None:
    pass


@roll.command()
@cards.options
@click.option("--again", metavar="PERSON")
@json_option
@pass_console
def checkin(
    console: Console, /, again: str | None, kin: str | None, as_json: bool, **given: Any
) -> None:
    card = cards.card(**given)
    if again is not None and (card.name is not None or kin or without_blanks(card) != Details()):
        raise WrongCall(phrase("cli.again_alone"))
    if again is None and card.name is None:
        raise WrongCall(phrase("cli.missing", parameter="--name"))
    with console.open() as node:
        if again is None:
            [person] = desk.admit(node, [Holder(people.new_id(), card)], kin=kin).people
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


@roll.command()
@click.argument("person")
@cards.options
@json_option
@pass_console
def correct(console: Console, /, person: str, kin: str | None, as_json: bool, **given: Any) -> None:
    if (card := cards.card(**given)) == Details() and kin is None:
        raise WrongCall(phrase("roll.nothing_given"))
    with console.open() as node:
        [corrected] = desk.correct(node, person, card, kin=kin).people
        _show(console, node, "roll.corrected", corrected, as_json)


@roll.command()
@click.argument("person")
@click.option("--future", is_flag=True)
@pass_console
def undo(console: Console, person: str, future: bool) -> None:
    with console.open() as node:
        if future:
            console.say("roll.undone_ahead", name=desk.undo_future(node, person).name)
        else:
            console.say("roll.undone", name=desk.undo_last(node, person).name)


@roll.command()
@click.argument("total")
@pass_console
def count(console: Console, total: str) -> None:
    with console.open() as node:
        tallies.count_heads(node, total)
        own = tallies.own(node)
    console.say("roll.counted", present=own.present, unnamed=own.unnamed)


@roll.command()
@click.option("--out", type=PATH, metavar="FILE")
@click.option("--protected", is_flag=True)
@pass_console
def care(console: Console, out: Path | None, protected: bool) -> None:
    from kit.node.rolls import printing

    with console.open() as node:
        if out:
            printing.save_care_list(node, out, console.language, protected=protected)
            console.say("cli.wrote", file=out)
            return
        listed = printing.needing_care(node, protected=protected)
        for tally in (it for it in tallies.list_tallies(node) if it.present or not node.is_hq):
            console.say("care.of", name=tally.name, counts=labels.counts(tally, console.language))
    rows = [
        (it.shelter, it.name, labels.needs(it.needs, console.language), it.note) for it in listed
    ]
    if rows:
        console.table(rows, ("shelter", "name", "needs", "note"))


@roll.command()
@click.argument("name")
@json_option
@pass_console
def enquire(console: Console, name: str, as_json: bool) -> None:
    with console.open() as node:
        answers = enquiries.enquire(node, name)
    if as_json:
        console.json([asdict(it) for it in answers])
    elif answers:
        rows = [(it.name, it.kana, it.born, it.shelter, it.present, it.since) for it in answers]
        console.table(rows, ("name", "kana", "birth", "shelter", "present", "since"))
    else:
        console.say("roll.no_answer")


@roll.command("list")
@click.option("--search", metavar="TEXT")
@json_option
@pass_console
def list_(console: Console, search: str | None, as_json: bool) -> None:
    with console.open() as node:
        writing.require_roll(node)
        if search is None:
            listed = persons.list_people(node)
        else:
            listed = persons.of_all(node, finding.matching(node, search))
        unnamed = tallies.count_unnamed(node) if search is None else 0
        hosted = [] if as_json else residents.beside_roll(node, search)
        if node.roster.incident.drill:
            (console.warn if as_json else console.tell)(phrase("drill.this_roll"))
    if as_json:
        console.json([vars(person) for person in listed])
        return
    if listed:
        console.table(
            [
                (
                    labels.whereabouts(each, console.language),
                    labels.name(each, console.language),
                    each.kana,
                    each.birth,
                    each.present,
                    each.destination,
                    each.id,
                )
                for each in sorted(listed, key=lambda each: each.shelter)
            ],
            ("shelter", "name", "kana", "birth", "present", "destination", "id"),
        )
    console.say("roll.total", present=sum(each.present for each in listed), known=len(listed))
    if unnamed:
        console.say("roll.also_unnamed", count=unnamed)
    if hosted:
        console.say("neighbour.also_away")
        neighbours.show_away(console, hosted)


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
        if person.origin:
            console.say("neighbour.is_from", town=person.origin)
    if node.id in node.roster.revoked:
        console.warn(phrase("home.is_revoked"))
    if node.roster.incident.drill:
        console.warn(phrase("drill.this_roll"))
