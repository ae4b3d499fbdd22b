"""The roster: what HQ has said about its town, places, nodes, incidents and words.

It is a set of entries that only grows, so copies merge by union. Where two entries speak of the
same thing, the later (epoch, serial) stands. A revocation stands for ever.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import msgspec

from kit.trust import certificates
from kit.trust.introductions import Party
from kit.words import Refusal, safe_json

Role = Literal["hq", "shelter", "receiver", "ferry", "gateway"]
MAX_EPOCH = 2**31  # no receipt can name it


class _Fact(msgspec.Struct, frozen=True, tag_field="kind"):
    pass


class Town(_Fact, frozen=True, tag="town"):
    name: str
    area: str
    tsunami_regions: tuple[str, ...] = ()
    quake_regions: tuple[str, ...] = ()


class Place(_Fact, frozen=True, tag="place"):
    """Where people stay. Several nodes may serve one place, and share its roll."""

    id: str
    name: str
    spare: str | None = None  # the node that names this place, if it was enrolled with no name
    step: int = 0  # of the spare's latest word on its name. 0 until it has opened

    @property
    def is_unused(self) -> bool:
        return self.spare is not None and not self.step


class Member(_Fact, frozen=True, tag="member"):
    id: str
    role: Role
    name: str
    verifying_key: bytes
    sealing_key: bytes
    place: str | None = None
    districts: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()


class Revocation(_Fact, frozen=True, tag="revocation"):
    id: str


class Incident(_Fact, frozen=True, tag="incident"):
    """One disaster or drill. Each has a roll of its own.

    A drill is laid over the real incident, which stays open. To end it, HQ names the real one
    again, and that is all that a release without drills needs to understand.
    """

    id: str
    drill: bool = False
    unix_ms: int = 0  # when a drill began, or ended
    ends: str = ""  # the drill after which this incident goes on


class Totals(msgspec.Struct, frozen=True):
    stayed: int  # everyone who was counted there, named or not
    present: int  # at the close


class Closure(_Fact, frozen=True, tag="closure"):
    """The end of an incident. Its roll is erased, and these totals, by place, are what is left."""

    id: str
    unix_ms: int
    totals: dict[str, Totals]
    digests: dict[str, str]  # of the events that HQ had from each place


class PassKey(_Fact, frozen=True, tag="pass_key"):
    """A key for passes, sealed to some nodes. It is said again for each shelter enrolled later."""

    id: bytes
    readers: tuple[str, ...]
    sealed: bytes


class PassKeyEnd(_Fact, frozen=True, tag="pass_key_end"):
    id: bytes


class Site(msgspec.Struct, frozen=True, omit_defaults=True):
    """A shelter on the town's list, which may have no node."""

    name: str
    kana: str = ""
    address: str = ""
    latitude: float | None = None
    longitude: float | None = None
    capacity: int | None = None


class Sites(_Fact, frozen=True, tag="sites"):
    sites: tuple[Site, ...] = ()


DISTRICT_DIGITS = 4  # shorter codes are padded with zeros


class District(msgspec.Struct, frozen=True):
    code: str
    name: str
    kana: str = ""


class Districts(_Fact, frozen=True, tag="districts"):
    districts: tuple[District, ...] = ()


class Phrases(_Fact, frozen=True, tag="phrases"):
    """The town's corrections and additions, by key and then by language."""

    changes: dict[str, dict[str, str]] = {}


class Ranks(_Fact, frozen=True, tag="ranks"):
    """The town's changes to the table of ranks, by grade."""

    changes: dict[str, int] = {}


class Readings(_Fact, frozen=True, tag="readings"):
    """How names are read aloud: the katakana for each."""

    kana: dict[str, str] = {}


class Succession(_Fact, frozen=True, tag="succession"):
    """One machine's taking over as HQ. It says so again, in a higher epoch, if it must."""

    id: str
    unix_ms: int
    epoch: int


class Prefecture(_Fact, frozen=True, tag="prefecture"):
    """The HQ whose JMA and civil-protection messages the town obeys too. The last word stands."""

    party: Party
    is_dropped: bool = False
    unix_ms: int = 0  # when HQ said so


class Neighbour(_Fact, frozen=True, tag="neighbour"):
    """A town whose evacuees are taken in, and which may take in ours. The last word stands."""

    party: Party
    is_dropped: bool = False


Fact = (
    Town | Place | Member | Revocation | Incident | Closure | PassKey | PassKeyEnd | Sites
    | Districts | Phrases | Ranks | Readings | Succession | Prefecture | Neighbour
)  # fmt: skip
_Latest = TypeVar("_Latest", Sites, Districts, Phrases, Ranks, Readings)
_KINDS = {kind.__struct_config__.tag for kind in _Fact.__subclasses__()}


class Entry(msgspec.Struct, frozen=True):
    epoch: int  # HQ's life: an HQ restored from a backup starts a higher one
    serial: int
    fact: Fact


class _Outline(msgspec.Struct):
    fact: dict[str, object]


@dataclass(frozen=True)
class Drill:
    id: str
    began_ms: int
    ended_ms: int | None  # if HQ has said so
    is_on: bool  # by HQ's word. One node may have left it sooner


@dataclass(frozen=True)
class Roster:
    epoch: int
    serial: int
    town: Town
    first_area: str
    incident: Incident  # whose roll is in use here
    real: Incident  # the same, unless a drill is laid over it
    announced: Incident  # the last that HQ named
    drills: dict[str, Drill]  # the oldest first
    first_incident: str
    closed: dict[str, Closure]
    abandoned: tuple[str, ...]  # real incidents, not closed, that another HQ's has displaced
    pass_keys: tuple[PassKey, ...]  # those not ended, the oldest first
    sites: tuple[Site, ...]
    places: dict[str, Place]
    members: dict[str, Member]
    revoked: frozenset[str]
    districts: tuple[District, ...]
    phrases: dict[str, dict[str, str]]
    ranks: dict[str, int]
    readings: dict[str, str]
    successions: tuple[Succession, ...]
    prefectures: tuple[Prefecture, ...]  # every word on them, the oldest first
    neighbours: dict[str, Neighbour]  # by their HQ's ID

    @property
    def prefecture(self) -> Party | None:
        last = self.prefectures[-1] if self.prefectures else None
        return last.party if last and not last.is_dropped else None

    @property
    def succession(self) -> Succession | None:
        """That of the machine which is HQ now. None while it is still the first."""
        return max(self.successions, key=lambda it: (it.unix_ms, it.id, it.epoch), default=None)

    def in_service(self) -> list[Member]:
        return [member for member in self.members.values() if member.id not in self.revoked]

    def in_use(self) -> list[Member]:
        """Those from whom word is expected: all in service, but for spares still in the box."""
        unused = {place.spare for place in self.places.values() if place.is_unused}
        return [member for member in self.in_service() if member.id not in unused]

    def place_name(self, place: str) -> str:
        """One that is not on the roster is shown as it is written."""
        return self.places[place].name if place in self.places else place

    def places_in_use(self) -> list[Place]:
        return [place for place in self.places.values() if not place.is_unused]

    def members_renamed(self, place: Place) -> list[Member]:
        there = (member for member in self.members.values() if member.place == place.id)
        return [msgspec.structs.replace(member, name=place.name) for member in there]

    def with_own_name(self, place: Place) -> "Roster":
        """As a spare sees it, until HQ has answered its latest word."""
        if place.step <= self.places[place.id].step:
            return self
        members = self.members | {it.id: it for it in self.members_renamed(place)}
        return replace(self, places=self.places | {place.id: place}, members=members)


def encode(entry: Entry) -> bytes:
    return msgspec.json.encode(entry)


def decode(data: bytes) -> Entry | None:
    """None for a kind of fact that a later release added: it is kept, and passed on."""
    try:
        if str(safe_json.decode(data, _Outline).fact.get("kind")) not in _KINDS:
            return None
        return _checked(msgspec.json.decode(data, type=Entry))
    except ValueError as error:
        raise Refusal("trust.bad_record", detail=error) from error


def merge(entries: Iterable[Entry], left: Collection[str] = ()) -> Roster:
    """The roster that these entries make, in any order, for a node that has `left` some drills."""
    ordered = sorted(entries, key=lambda entry: (entry.epoch, entry.serial, encode(entry)))
    facts = [entry.fact for entry in ordered]
    towns = [fact for fact in facts if isinstance(fact, Town)]
    incidents = [fact for fact in facts if isinstance(fact, Incident)]
    reals = [it for it in incidents if not (it.drill or it.ends)]
    if not towns or not reals:
        raise Refusal("trust.roster_incomplete")
    drills, real = _drills(ordered), reals[-1]
    on = (Incident(it.id, True) for it in drills.values() if it.is_on and it.id not in left)
    ended = {fact.id for fact in facts if isinstance(fact, PassKeyEnd)}
    closures = {fact.id: fact for fact in facts if isinstance(fact, Closure)}
    return Roster(
        epoch=ordered[-1].epoch,
        serial=ordered[-1].serial,
        town=towns[-1],
        first_area=towns[0].area,
        incident=next(on, real),
        real=real,
        announced=incidents[-1],
        drills=drills,
        first_incident=incidents[0].id,
        # Until word of the next incident has come too, check-ins need this one.
        closed={name: it for name, it in closures.items() if name != real.id},
        abandoned=tuple(it.id for it in reals if it.id != real.id and it.id not in closures),
        pass_keys=tuple(it for it in facts if isinstance(it, PassKey) and it.id not in ended),
        sites=_latest(facts, Sites).sites,
        places={fact.id: fact for fact in facts if isinstance(fact, Place)},
        members={fact.id: fact for fact in facts if isinstance(fact, Member)},
        revoked=frozenset(fact.id for fact in facts if isinstance(fact, Revocation)),
        districts=_latest(facts, Districts).districts,
        phrases=_latest(facts, Phrases).changes,
        ranks=_latest(facts, Ranks).changes,
        readings=_latest(facts, Readings).kana,
        successions=tuple(fact for fact in facts if isinstance(fact, Succession)),
        prefectures=tuple(fact for fact in facts if isinstance(fact, Prefecture)),
        neighbours={fact.party.id: fact for fact in facts if isinstance(fact, Neighbour)},
    )


def _checked(entry: Entry) -> Entry:
    """Raises ValueError now for what would raise it at every use: no entry is ever taken back."""
    if not 1 <= entry.epoch < MAX_EPOCH:
        raise ValueError(f"epoch {entry.epoch}")
    if isinstance(entry.fact, Prefecture | Neighbour):
        certificates.key_of(entry.fact.party.certificate)
    return entry


def _drills(ordered: list[Entry]) -> dict[str, Drill]:
    said = [(it.epoch, it.fact) for it in ordered if isinstance(it.fact, Incident)]
    ends = {it.fact.id: it.fact.unix_ms for it in ordered if isinstance(it.fact, Closure)}
    ends |= {it.ends: it.unix_ms for _, it in reversed(said) if it.ends}
    last = next(it for _, it in reversed(said) if not it.ends)
    drills: dict[str, Drill] = {}
    for epoch, it in said:
        if it.drill and it.id not in drills:
            # An HQ is restored because of a real disaster, so no drill outlives its epoch.
            is_on = it.id == last.id and it.id not in ends and epoch == ordered[-1].epoch
            drills[it.id] = Drill(it.id, it.unix_ms, ends.get(it.id), is_on)
    return drills


def _latest(facts: list[Fact], kind: type[_Latest]) -> _Latest:
    return next((fact for fact in reversed(facts) if isinstance(fact, kind)), kind())
