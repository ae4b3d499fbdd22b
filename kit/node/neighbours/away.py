"""At HQ: the town's own people who are a neighbour's guests. They are on no roll here."""

import secrets
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import msgspec

from kit.node.home import Node
from kit.node.neighbours import towns
from kit.node.neighbours.letters import Digests, Head, Letter
from kit.node.rolls import people_table, scrubbing
from kit.roll import guests, search
from kit.roll.guests import PARTS, Guest
from kit.roll.people import Record

# Changes whenever anyone here does.
_MARK = "away_mark"
_PROTECTED_HOUSEHOLDS = "protected OR household IN (SELECT household FROM people WHERE protected)"


class Heard(msgspec.Struct, frozen=True):
    """From one neighbour."""

    head: Head | None = None  # the latest
    holds: Digests = {}
    whole_at: str = ""  # which of this town's successive HQs last had the whole of a new list


@dataclass(frozen=True)
class Stay:
    host_id: str
    town: str
    guest: Guest

    @property
    def where(self) -> str:
        return f"{self.town} {self.guest.shelter}"

    @cached_property
    def key(self) -> str:
        return search.key(self.guest.name, self.guest.kana, self.guest.phone)


class Stays:
    def __init__(self, stays: list[Stay]) -> None:
        self.all = stays
        self._by_spelling = defaultdict[str, list[Stay]](list)
        for stay in stays:
            for spelling in guests.spellings(stay.guest):
                self._by_spelling[spelling].append(stay)

    def matching(self, query: str) -> list[Stay]:
        """As a roll is searched. Whole names come first."""
        terms = search.terms(query)
        found = (
            stay
            for stay in (self.all if terms else ())
            if all(any(form in stay.key for form in forms) for forms in terms)
        )
        wholes = search.wholes(terms)
        return sorted(found, key=lambda it: wholes.isdisjoint(it.key.split()))

    def like(self, record: Record) -> list[Stay]:
        """Those who may be this person of the town's own roll."""
        spellings = sorted(guests.spellings(record)) if self.all else ()
        alike = dict.fromkeys(it for each in spellings for it in self._by_spelling.get(each, ()))
        return [it for it in alike if guests.may_be(it.guest, record)]


# Each key of a search reads them.
_loaded = WeakKeyDictionary[Node, tuple[object, Stays]]()


def stays(node: Node) -> Stays:
    hosts = towns.agreed(node) if node.is_hq else {}
    if not hosts:
        return Stays([])
    version = (mark(node), hosts)
    if node not in _loaded or _loaded[node][0] != version:
        every = [
            Stay(hq, host.name, guest)
            for hq, host in hosts.items()
            for part in PARTS
            for guest in _part(node, hq, part)
        ]
        _loaded[node] = (version, Stays(every))
    return _loaded[node][1]


def beside_roll(node: Node) -> Stays:
    """Nobody during a drill, whose roll has no real evacuee on it."""
    return Stays([]) if node.roster.incident.drill else stays(node)


def nameable(node: Node) -> list[Stay]:
    """Those of whom an enquirer may be told: nobody who may be hiding, by the town's own roll."""
    known = beside_roll(node)
    quiet = people_table.select(node, _PROTECTED_HOUSEHOLDS) if known.all else ()
    hidden = {it for record in quiet for it in known.like(record)}
    current = {hq for hq in {it.host_id for it in known.all} if is_current(node, hq)}
    return [
        it for it in known.all if it.guest.consent and it.host_id in current and it not in hidden
    ]


def is_current(node: Node, host_id: str) -> bool:
    """A restored HQ cannot know who has withdrawn, or been marked, until a later list comes."""
    return heard(node, host_id).whole_at == _machine(node)


def mark(node: Node) -> str | None:
    return node.recall(_MARK, str)


def heard(node: Node, host_id: str) -> Heard:
    return node.recall(f"away {host_id}", Heard) or Heard()


def take(node: Node, host_id: str, letter: Letter) -> bool:
    """Whether it was news. The latest head says which parts count, whichever letter has them."""
    before = heard(node, host_id)
    head = max(before.head or letter.head, letter.head, key=lambda it: it.order)
    holds = {part: it for part, it in before.holds.items() if part in head.lists}
    for part in before.holds.keys() - holds.keys():
        _store(node, host_id, part, [])
    digest = guests.digest(letter.guests)
    if head.lists.get(letter.part) == digest != holds.get(letter.part):
        _store(node, host_id, letter.part, _without_erased(node, host_id, letter.guests))
        holds[letter.part] = digest
    if (head, holds) == (before.head, before.holds):
        return False
    whole_at = _machine(node) if holds == head.lists else before.whole_at
    node.remember(f"away {host_id}", Heard(head, holds, whole_at))
    if whole_at != before.whole_at:
        node.remember(_MARK, secrets.token_hex(8))
    return True


def forget(node: Node, host_id: str) -> None:
    """The head stays, so that no older list can be brought in should they agree again."""
    for part in PARTS:
        _store(node, host_id, part, [])
    node.remember(f"away {host_id}", Heard(heard(node, host_id).head))


def erase(node: Node, *, is_own_close: bool) -> None:
    """With the town's roll. Their hosts may go on listing them, so their IDs are kept."""
    closed_ms = _closed_ms(node)
    for host_id in node.roster.neighbours if node.is_hq else ():
        erased = _erased(node, host_id)
        for part in PARTS:
            held = _part(node, host_id, part)
            # Word of a lost HQ's close may come after the next disaster has begun.
            spared = [it for it in held if not is_own_close and _came_after(it, closed_ms)]
            erased |= {it.id: max(closed_ms, it.since_ms or 0) for it in set(held) - set(spared)}
            _store(node, host_id, part, spared)
        node.remember(f"away {host_id} erased", erased)


def _without_erased(node: Node, host_id: str, listed: list[Guest]) -> list[Guest]:
    """Only a new arrival brings someone back. One never heard of counts, if still there."""
    erased, closed_ms = _erased(node, host_id), _closed_ms(node)
    if returned := {it.id for it in listed if it.id in erased and _came_after(it, erased[it.id])}:
        erased = {guest: it for guest, it in erased.items() if guest not in returned}
        node.remember(f"away {host_id} erased", erased)
    return [
        it
        for it in listed
        if it.id not in erased and (it.present or it.since_ms is None or it.since_ms > closed_ms)
    ]


def _machine(node: Node) -> str:
    return took_over.id if (took_over := node.roster.succession) else ""


def _came_after(guest: Guest, unix_ms: int) -> bool:
    return guest.present and (guest.since_ms or 0) > unix_ms


def _closed_ms(node: Node) -> int:
    roster = node.roster
    return max(
        (it.unix_ms for it in roster.closed.values() if it.id not in roster.drills), default=0
    )


def _erased(node: Node, host_id: str) -> dict[str, int]:
    """For each ID, the time after which an arrival is a new one."""
    return node.recall(f"away {host_id} erased", dict[str, int]) or {}


def _part(node: Node, host_id: str, part: str) -> list[Guest]:
    return node.recall(f"away {host_id} {part}", list[Guest]) or []


def _store(node: Node, host_id: str, part: str, listed: list[Guest]) -> None:
    if (before := _part(node, host_id, part)) == listed:
        return
    if {it.id for it in before} - {it.id for it in listed}:
        scrubbing.ask(node, "log")
    if {it.id for it in before if it.consent} - {it.id for it in listed if it.consent}:
        node.remember(people_table.WITHDRAWN, True)
    node.remember(f"away {host_id} {part}", listed or None)
    node.remember(_MARK, secrets.token_hex(8))
