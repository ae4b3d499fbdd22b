"""The odds that two records are of one person, after Fellegi and Sunter (1969).

Each field gives a ratio: how often one person's two records compare so, over how often two
strangers' do. The first is a constant here, and the second is counted in the roll itself, so a
common name or a care home's address says little. Housemates are a third explanation, which
accounts for a shared family name, address and phone as well as a duplicate does.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from rapidfuzz import fuzz
from rapidfuzz.distance import OSA

from kit.roll.profiles import Part, Profile


class Rates(NamedTuple):
    """How often a field in one person's two records is the same, a slip apart, or different."""

    same: float
    slip: float
    different: float


# Estimates: no real roll with known duplicates is public.
FAMILY = Rates(0.88, 0.08, 0.04)
GIVEN = Rates(0.9, 0.09, 0.01)
BIRTH = Rates(0.92, 0.05, 0.03)
PHONE = Rates(0.75, 0.05, 0.2)
ADDRESS = Rates(0.7, 0.25, 0.05)
HOMOPHONE = 0.02  # the right sound, converted to other kanji altogether
WRONG_KANJI = 0.02  # one particular character for another: 郎 and 朗
WRONG_SEX = 0.02
SAME_HOUSEHOLD = 0.005  # a second record is nearly always made apart from the first

# For each record, before any field is seen.
OTHER_RECORDS = 0.2
HOUSEMATES = 3.0  # times the share of records that follow another of their household
# Of pairs of housemates.
TWINS = 0.005
OTHER_FAMILY_NAME = 0.1
SAME_GIVEN_NAME = 0.0001
LIKE_GIVEN_NAME = 0.04  # ユキ and ユミ
ENTERED_TOGETHER = 0.8

DAYS = 30_000  # on which the living were born
SLIPS = 30  # other dates or numbers that one slip could give
# A small roll cannot show that a name is rare, so it counts as part of one this large.
LEAST_ROLL = 2000
HANDFUL = 6  # a large household. More at one address, or born on one day, are strangers
# Two short names are often a slip apart by chance, and two long ones seldom.
SHORT_NAME = 4  # characters
SHORT_SLIP, LONG_SLIP = 0.02, 0.002
# Addresses in one town are all alike, so how alike is judged against this many pairs of strangers.
SAMPLED_ADDRESSES = 20_000
UNSEEN_BAND = 0.1  # pairs added to each band, since a sample cannot show that one is empty
UNSEEN_ADDRESS = 1e-6  # the chance that strangers match by a mistake alone
# The least similarity of each band, and its share of the addresses that slipped.
ADDRESS_BANDS = {90: 0.5, 80: 0.25, 70: 0.15, 60: 0.1}
# Until a roll shows otherwise, it is taken to hold families, as if this many records had said so.
PRESUMED_RECORDS, PRESUMED_TOGETHER = 10, 0.6


class Likeness:
    """What is common in one roll, and what that makes of a pair."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self._size = max(len(profiles), LEAST_ROLL)
        self._families = _Shares(p.family.written for p in profiles)
        self._family_sounds = _Shares(p.family.sound for p in profiles)
        self._givens = _Shares(p.given.written for p in profiles)
        self._given_sounds = _Shares(p.given.sound for p in profiles)
        self._births = _Shares(p.birth for p in profiles)
        self._phones = _Shares(p.phone for p in profiles)
        self._addresses = _Shares(p.door for p in profiles)
        self._bands = _address_bands([p for p in profiles if p.address])
        self._housemates = HOUSEMATES * _share_living_together(profiles)

    def odds(self, a: Profile, b: Profile) -> float:
        family, given, given_if_housemates = self._names(a, b)
        birth, birth_if_housemates = self._birth(a.birth, b.birth)
        home = self._home(a, b)
        one = OTHER_RECORDS * home * family * given * birth
        if a.sex and b.sex:
            one *= 2 * (1 - WRONG_SEX if a.sex == b.sex else WRONG_SEX)
        kin = (1 - OTHER_FAMILY_NAME) * family + OTHER_FAMILY_NAME
        housemates = self._housemates * home * kin * given_if_housemates * birth_if_housemates
        if a.household and a.household == b.household:
            return one * SAME_HOUSEHOLD / (housemates * ENTERED_TOGETHER)
        return one / (housemates + self._size)

    def _names(self, a: Profile, b: Profile) -> tuple[float, float, float]:
        family = _part(a.family, b.family, FAMILY, self._families, self._family_sounds)[0]
        given, if_housemates = _part(a.given, b.given, GIVEN, self._givens, self._given_sounds)
        if family <= 1 and given <= 1:
            # One of them may be written in the other order.
            one = _part(a.family, b.given, FAMILY, self._families, self._family_sounds)[0]
            other = _part(a.given, b.family, GIVEN, self._givens, self._given_sounds)
            # Or be a single word, taken for the wrong half.
            if min(one, other[0]) >= 1 and one * other[0] > 1:
                return one, *other
        return family, given, if_housemates

    def _birth(self, a: str, b: str) -> tuple[float, float]:
        if not (a and b):
            return 1, 1
        if a == b:
            chance = 1 / DAYS + self._births.crowd(a)
            return BIRTH.same / chance, 1 + TWINS / chance
        if OSA.distance(a, b) == 1:
            return BIRTH.slip * DAYS / SLIPS, 1
        return BIRTH.different, 1

    def _home(self, a: Profile, b: Profile) -> float:
        address, phone = self._address(a, b), self._phone(a.phone, b.phone)
        # A house's phone says nothing that its address has not.
        return max(address, phone) if address > 1 and phone > 1 else address * phone

    def _address(self, a: Profile, b: Profile) -> float:
        if not (a.address and b.address):
            return 1
        # The prefecture and the town are often left off.
        if a.door == b.door and (a.address.endswith(b.address) or b.address.endswith(a.address)):
            return ADDRESS.same / (UNSEEN_ADDRESS + self._addresses.crowd(a.door))
        band = _band(a.address, b.address)
        if not band:
            return ADDRESS.different
        crowd = max(self._addresses.crowd(p.door) for p in (a, b))
        return ADDRESS.slip * ADDRESS_BANDS[band] / (self._bands[band] + crowd)

    def _phone(self, a: str, b: str) -> float:
        if not (a and b):
            return 1
        if a == b:
            return PHONE.same / self._phones.of(a)
        if OSA.distance(a, b) == 1:
            return PHONE.slip / max(self._phones.of(a), self._phones.of(b))
        return PHONE.different


class _Shares:
    def __init__(self, values: Iterable[str]) -> None:
        self._counts = Counter(filter(None, values))
        self._total = max(self._counts.total(), LEAST_ROLL)

    def of(self, value: str) -> float:
        """The chance that a stranger has it. A record is no witness to its own value."""
        return max(self._counts.get(value, 0) - 1, 1) / self._total

    def crowd(self, value: str) -> float:
        """The share who have it, beyond what one household or one person's records explain."""
        return max(self._counts.get(value, 0) - HANDFUL, 0) / self._total


def _part(a: Part, b: Part, rates: Rates, written: _Shares, sounds: _Shares) -> tuple[float, float]:
    """The ratio for one person, and what it would be for housemates' given names."""
    latin = a.written.isascii()
    both_written = a.written and b.written and latin == b.written.isascii()
    both_sounded = a.sound and b.sound
    both_kanji = both_written and not latin
    if both_written and a.written == b.written:
        chance = sounds.of(a.sound) if latin and a.sound else written.of(a.written)
        return rates.same / chance, SAME_GIVEN_NAME / chance
    if both_sounded and a.sound == b.sound:
        chance = sounds.of(a.sound)
        if not both_kanji:
            return rates.same / chance, SAME_GIVEN_NAME / chance
        if _slip(a.written, b.written):
            # A spelling that nobody else has is more likely a mistake than another name.
            rarer = min(written.of(a.written), written.of(b.written))
            return WRONG_KANJI / rarer, SAME_GIVEN_NAME / chance
        return HOMOPHONE / chance, SAME_GIVEN_NAME / chance
    if not (both_written or both_sounded):
        return 1, 1
    if both_kanji:
        # Where the readings differ as well, it is another name: 和子 and 幸子.
        chance = 0 if both_sounded else _slip(a.written, b.written)
        rate = WRONG_KANJI
    else:
        chance = _slip(a.written, b.written) if both_written else _slip(a.sound, b.sound)
        rate = rates.slip
    return (rate / chance, LIKE_GIVEN_NAME / chance) if chance else (rates.different, 1)


def _slip(a: str, b: str) -> float:
    """The chance that strangers' names are as close as these, or 0 if they are not close."""
    length = max(len(a), len(b))
    edits = OSA.distance(a, b)
    if length <= SHORT_NAME:
        return SHORT_SLIP if edits == 1 < length else 0
    return LONG_SLIP if edits == 1 else SHORT_SLIP if edits == 2 and a.isascii() else 0


def _band(a: str, b: str) -> int:
    similarity = fuzz.ratio(a, b)
    for least in ADDRESS_BANDS:
        if similarity >= least:
            return least
    return 0


def _address_bands(housed: list[Profile]) -> dict[int, float]:
    """How often strangers' addresses fall in each band. IDs are random, and so is their order."""
    pairs = (
        (housed[i], housed[i - offset])
        for offset in range(1, len(housed))
        for i in range(offset, len(housed))
    )
    found = Counter(
        _band(a.address, b.address)
        for a, b in islice(pairs, SAMPLED_ADDRESSES)
        if a.family != b.family and not (a.birth and a.birth == b.birth)
    )
    return {band: (found[band] + UNSEEN_BAND) / (found.total() + 1) for band in ADDRESS_BANDS}


def _share_living_together(profiles: Sequence[Profile]) -> float:
    """Twins are to be feared only as far as the roll holds families at all."""
    first: dict[tuple[str, Part], Profile] = {}
    together = housed = 0
    for p in profiles:
        homes = [first.setdefault((home, p.family), p) for home in (p.household, p.door) if home]
        housed += bool(homes)
        together += any(
            other.given != p.given and (not p.birth or other.birth != p.birth) for other in homes
        )
    return (together + PRESUMED_RECORDS * PRESUMED_TOGETHER) / (housed + PRESUMED_RECORDS)
