"""Likely duplicates on a roll. They are only listed: a person joins them or parts them."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from kit.roll import profiles
from kit.roll.likeness import Likeness
from kit.roll.people import Record
from kit.roll.profiles import Profile

# More likely one person than two.
THRESHOLD = 0.5
# In a block, each record meets only this many that sort after it, so that 2,000 people at one
# address cost no more each than a large family does.
WINDOW = 6
# So much of the start of an address finds those whose lot or postcode is mistyped.
STREET_LENGTH = 7


class Pair(NamedTuple):
    score: float  # from 0 to 1
    one: str
    other: str  # the greater ID


def find(records: Iterable[Record]) -> list[Pair]:
    """Likeliest first, and the same for any order of the records."""
    roll = _profiles(records)
    likeness = Likeness(roll)
    pairs = []
    for one, other in _candidates(roll):
        odds = likeness.odds(one, other)
        if (score := odds / (1 + odds)) >= THRESHOLD:
            pairs.append(Pair(score, one.id, other.id))
    return sorted(pairs, key=lambda pair: (-pair.score, pair.one, pair.other))


def _profiles(records: Iterable[Record]) -> list[Profile]:
    by_id = {record.id: record for record in records}
    return profiles.of([by_id[each] for each in sorted(by_id)])


def _both(one: str, other: str) -> str:
    return one and other and f"{one} {other}"


# What puts records in a block, and what orders them within it. An empty key joins no block.
_BLOCKS: tuple[tuple[Callable[[Profile], str], Callable[[Profile], str]], ...] = (
    (lambda p: _both(p.family.written, p.given.written), lambda p: p.birth + p.door),
    (lambda p: _both(*sorted((p.family.key, p.given.key))), lambda p: p.door + p.birth),
    (lambda p: p.birth, lambda p: p.given.key + p.family.key),
    (lambda p: _both(p.birth, p.family.key), lambda p: p.given.key),
    (lambda p: p.door, lambda p: p.given.key + p.family.key),
    (lambda p: p.phone, lambda p: p.given.key + p.family.key),
    (lambda p: _both(p.family.key, p.address[:STREET_LENGTH]), lambda p: p.given.key),
    (lambda p: _both(p.given.key, p.address[:STREET_LENGTH]), lambda p: p.family.key),
)


def _candidates(roll: Sequence[Profile]) -> Iterator[tuple[Profile, Profile]]:
    """Each pair once."""
    # Arrays, as a set of millions of pairs would take more memory than the roll.
    later = [array("I") for _ in roll]
    for block, order in _BLOCKS:
        ranked = sorted((key, order(p), i) for i, p in enumerate(roll) if (key := block(p)))
        for at, (key, _, i) in enumerate(ranked):
            for other_key, _, j in ranked[at + 1 : at + 1 + WINDOW]:
                if other_key != key:
                    break
                later[min(i, j)].append(max(i, j))
    for one, others in zip(roll, later, strict=True):
        for j in set(others):
            yield one, roll[j]
