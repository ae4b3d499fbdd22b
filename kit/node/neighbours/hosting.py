"""At HQ: the guests on this town's roll, and the letters that tell their own HQs of them."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from kit.node.home import Node
from kit.node.membership import succession
from kit.node.neighbours import away, letters, towns
from kit.node.neighbours.letters import Digests, Head, Letter
from kit.node.rolls import people_table
from kit.roll import guests
from kit.roll.guests import Guest
from kit.trust.introductions import Party
from kit.words import Refusal

_COUNT = "letters_written"
_MAY_BE_PASSED = f"NOT {people_table.IS_SHIELDED} AND {people_table.IS_CURRENT}"


@dataclass(frozen=True)
class GuestList:
    parts: dict[str, list[Guest]]
    digests: Digests
    is_whole: bool

    def __len__(self) -> int:
        return sum(map(len, self.parts.values()))


def lists(node: Node) -> dict[str, GuestList]:
    """For each neighbour, by its HQ's ID. To leave someone out is to withdraw them."""
    require_able(node)
    people_table.bring_up_to_date(node)
    roster, town_of = node.roster, towns.placer(node)
    cards = node.db.conn.execute(
        "SELECT id, coalesce(json_extract(CAST(record AS TEXT), '$.origin'), ''),"
        " coalesce(json_extract(CAST(record AS TEXT), '$.address'), '')"
        " FROM people WHERE has_arrived"
    )
    areas = {person: town.area for person, *card in cards if (town := town_of(*card))}
    by_area = defaultdict(list)
    for it in people_table.among(node, areas, _MAY_BE_PASSED):
        shelter = roster.place_name(it.place)
        by_area[areas[it.id]].append(guests.of(it, roster.incident.id, shelter))
    is_whole = not node.recall(succession.AWAITED, dict[str, str])
    split = {hq: guests.in_parts(by_area[it.area]) for hq, it in towns.agreed(node).items()}
    return {
        hq: GuestList(parts, {part: guests.digest(it) for part, it in parts.items()}, is_whole)
        for hq, parts in split.items()
    }


def mark(node: Node) -> object:
    """Changes whenever `lists` may have."""
    [rows] = node.db.execute("SELECT (SELECT max(rowid) FROM events), max(rowid) FROM roster")
    return rows, node.roster.incident.id, node.recall(succession.AWAITED, dict[str, str])


def is_able(node: Node) -> bool:
    return node.is_hq and not node.roster.incident.drill and not succession.is_superseded(node)


def require_able(node: Node) -> None:
    node.require_role("home.hq_only", "hq")
    if node.roster.incident.drill:
        raise Refusal("neighbour.not_in_a_drill")
    if succession.is_superseded(node):
        raise Refusal.of(succession.troubles(node)[0])


def write(
    node: Node, reader: Party, listed: GuestList, parts: Collection[str], *, greets: bool = False
) -> list[bytes]:
    """In the transaction that made the list, so that a later letter never has an older one."""
    unix_ms, took_over = node.read_clock().unix_ms, node.roster.succession
    # No less than the time, for a home that was copied back in place of a restore.
    node.remember(_COUNT, count := max(unix_ms, (node.recall(_COUNT, int) or 0) + 1))
    head = Head(
        order=(took_over.unix_ms if took_over else 0, count),
        unix_ms=unix_ms,
        lists=listed.digests,
        holds=away.heard(node, reader.id).holds,
        is_whole=listed.is_whole,
        is_greeting=greets,
    )
    written = [Letter(head, part, listed.parts[part]) for part in parts] or [Letter(head)]
    return [letters.seal(node, reader, it) for it in written]
