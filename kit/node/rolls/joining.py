"""Likely duplicates, and what HQ's staff decide about them. The program never joins two people."""

from dataclasses import dataclass
from itertools import dropwhile

from kit.node.home import Node
from kit.node.rolls import finding, histories, people_table, persons, writing
from kit.node.rolls.persons import Person
from kit.node.rolls.writing import Deed
from kit.roll import cards, events
from kit.roll.events import Details
from kit.words import Refusal


@dataclass(frozen=True)
class Duplicate:
    score: float
    one: Person
    other: Person


def list_duplicates(node: Node) -> list[Duplicate]:
    """The likeliest first, less those that staff have told apart."""
    from kit.roll import duplicates  # slow to import

    writing.require_roll(node)
    records = {record.id: record for record in people_table.select(node)}
    parted = node.db.execute("SELECT one, other FROM verdicts WHERE NOT is_same").fetchall()
    settled = {tuple(histories.group(node, it)[0] for it in pair) for pair in parted}
    return [
        Duplicate(it.score, *persons.of_all(node, (records[it.one], records[it.other])))
        for it in duplicates.find(records.values())
        if (it.one, it.other) not in settled
    ]


def join(node: Node, one: str, other: str) -> Deed:
    node.require_role("home.hq_only", "hq")
    with writing.pen(node) as pen:
        first, second = sorted(finding.one(node, it).id for it in (one, other))
        if first == second:
            raise Refusal("roll.one_already")
        pen.write(events.JOINED, first, other=second)
    return pen.deed


def part(node: Node, one: str, other: str) -> Deed:
    """They are two people, and are not to be listed again."""
    node.require_role("home.hq_only", "hq")
    with writing.pen(node) as pen:
        first, second = sorted(finding.one(node, it).id for it in (one, other))
        if first == second:
            raise Refusal("roll.split_first", id=first)
        pen.write(events.PARTED, first, other=second)
    return pen.deed


def split(node: Node, person: str) -> list[Person]:
    """Undo every join that made this record, and HQ's corrections since, but for their guards."""
    node.require_role("home.hq_only", "hq")
    with node.transaction():
        record = finding.one(node, person)
        if len(group := histories.group(node, record.id)) == 1:
            raise Refusal("roll.not_joined", name=record.name)
        standing = events.standing(histories.of(node, group)).items()
        since = list(dropwhile(lambda it: it[1].kind != events.JOINED, standing))
        joins = {name: it for name, it in since if it.kind == events.JOINED}
        # Each of these went on both cards, and may be a stranger's secret address on one.
        spread = {
            name: it for name, it in since if it.kind == events.CORRECTED and it.node == node.id
        }
        writing.undo(node, joins | spread)
        with writing.pen(node) as pen:
            for it in (each for each in spread.values() if each.source != events.BY_ADVICE):
                if (kept := cards.guards(it.details)) != Details():
                    pen.write(events.CORRECTED, it.person, place=it.place, details=kept)
        return persons.of_all(node, people_table.among(node, group))
