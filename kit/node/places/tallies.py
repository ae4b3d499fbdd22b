"""How many are at each place, and what they need."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from kit.node.home import Node
from kit.node.places import sites, supplies
from kit.node.reporting import lora_office, reports
from kit.node.rolls import histories, people_table, writing
from kit.node.rolls.writing import Deed
from kit.roll import events
from kit.words import Refusal, typed


@dataclass
class Tally:
    id: str
    name: str
    capacity: int | None
    as_of: datetime | None  # the last word from any of its nodes
    present: int = 0  # the named and the unnamed: as many meals as this
    unnamed: int = 0
    stayed: int = 0  # in all, including those who have left
    households: int = 0  # of the named, counting someone alone as one
    stays: dict[str, int] = field(default_factory=dict)  # "" where nobody has asked
    needs: dict[str, int] = field(default_factory=dict)
    by_lora: lora_office.HeadCount | None = None  # to show beside `present`, and never in it


def list_tallies(node: Node) -> list[Tally]:
    """At HQ, every place that has a node, but for unused spares. At a shelter, its own."""
    writing.require_roll(node)
    tallies = _blank(node)
    people_table.bring_up_to_date(node)
    stays, needs = defaultdict[str, Counter[str]](Counter), defaultdict[str, Counter[str]](Counter)
    rows = node.db.conn.execute(
        "SELECT place, stay, needs, count(*) FROM people WHERE present GROUP BY 1, 2, 3"
    )
    for place, stay, needed, count in rows:
        stays[place][stay] += count
        needs[place].update(dict.fromkeys(needed.split(), count))
    households = dict(
        node.db.conn.execute(
            "SELECT place, count(DISTINCT coalesce(household, id)) FROM people"
            " WHERE present GROUP BY place"
        )
    )
    named, unnamed, by_lora = _ever_named(node), _unnamed(node), lora_office.head_counts(node)
    for it in tallies:
        it.by_lora = by_lora.get(it.id)
        it.unnamed, it.households = unnamed.get(it.id, 0), households.get(it.id, 0)
        it.present, it.stayed = stays[it.id].total() + it.unnamed, named[it.id] + it.unnamed
        it.stays, it.needs = dict(stays[it.id]), dict(needs[it.id])
    shown = {node.member.place, *(place.id for place in node.roster.places_in_use())}
    return [it for it in tallies if it.id in shown or it.stayed or it.by_lora]


def own(node: Node) -> Tally:
    return next(it for it in list_tallies(node) if it.id == node.member.place)


def count_present(node: Node) -> int:
    if node.member.place is None:
        return 0
    people_table.bring_up_to_date(node)
    [(named,)] = node.db.execute("SELECT count(*) FROM people WHERE present")
    return int(named) + count_unnamed(node)


def count_unnamed(node: Node) -> int:
    return sum(_unnamed(node).values()) if node.member.place else 0


def count_heads(node: Node, typed_total: str) -> Deed:
    """Everyone who is here now, named or not. Each name taken later makes one fewer unnamed."""
    total = typed.number("heads", typed_total, 0, supplies.MAX_COUNT)
    with writing.pen(node) as pen:
        query = "SELECT count(*) FROM people WHERE present AND place = ?"
        [(named,)] = node.db.execute(query, [pen.place])
        if 0 < total < named:
            raise Refusal("roll.fewer_than_named", total=total, named=named)
        # Stored as how many names there will have been once all are taken, which needs no clock.
        ever = _ever_named(node)[pen.place] + total - named if total else 0
        pen.write(events.COUNTED, pen.place, count=ever)
    return pen.deed


def _blank(node: Node) -> list[Tally]:
    roster, heard, here = node.roster, reports.last_heard(node), node.member.place
    as_of = {
        member.place: heard[member.id]
        for member in sorted(
            (it for it in roster.members.values() if it.id in heard), key=lambda it: heard[it.id]
        )
    } | {here: node.now().wall}
    capacities = {place: site.capacity for place, site in sites.by_place(node).items()}
    return [
        Tally(place.id, place.name, capacities.get(place.id), as_of.get(place.id))
        for place in roster.places.values()
        if node.is_hq or place.id == here
    ]


def _unnamed(node: Node) -> dict[str, int]:
    standing = events.standing(histories.of(node, node.roster.places)).values()
    counts = {it.place: it.count for it in standing if it.kind == events.COUNTED}
    named = _ever_named(node) if counts else Counter()
    return {place: max(0, count - named[place]) for place, count in counts.items()}


def _ever_named(node: Node) -> Counter[str]:
    people_table.bring_up_to_date(node)
    rows = node.db.conn.execute(
        "SELECT place, count(*) FROM (SELECT place FROM people WHERE has_arrived"
        " UNION ALL SELECT place FROM other_stays) GROUP BY place"
    )
    return Counter(dict(rows))
