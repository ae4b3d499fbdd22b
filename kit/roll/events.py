"""Events. Each is one line of JSON, named by its hash, and never changed."""

import hashlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Annotated

import msgspec

from kit.words import Refusal, safe_json

VERSION = 1
MAX_COUNT = 2**53  # which any reader of JSON keeps exactly

REGISTERED = "registered"
ARRIVED = "arrived"
LEFT = "left"
CORRECTED = "corrected"
UNDONE = "undone"
MOVED = "moved"  # HQ's word to a shelter that someone has since arrived elsewhere
JOINED = "joined"
PARTED = "parted"
# These are about a place (its count, requests and noticeboard) or a node,
# whose ID stands where a person's would.
COUNTED = "counted"
REQUESTED = "requested"
ANSWERED = "answered"
MET = "met"
POSTED = "posted"
TAKEN_DOWN = "taken_down"
DATED = "dated"
WITNESSED = "witnessed"
LEFT_DRILL = "left_drill"
# These have a subject of their own: one respondent to one question, or one person's supporter.
REPLIED = "replied"
DEALT_WITH = "dealt_with"
SUPPORTED = "supported"
UNSUPPORTED = "unsupported"
OF_A_NOTICEBOARD = (POSTED, TAKEN_DOWN)

# Where an event came from, if nobody typed it.
BY_PASS = "pass"
BY_FILE = "file"
BY_TAG = "tag"
BY_DECISION = "decision"  # staff said which roll someone belongs on, a drill's or the real one
BY_ADVICE = "advice"  # HQ's program, passing on what another shelter heard

# Passes hold these by position, so add only at the end.
SEXES = ("female", "male", "other")
STAYS = ("hall", "car", "tent", "home")
NEEDS = ("nursing", "disability", "pregnancy", "infant", "allergy", "medical", "language")

ID = r"\A[0-9a-f]{16,32}\Z"
_Id = Annotated[str, msgspec.Meta(pattern=ID)]
# These are only ever compared, and a pattern costs more than the rest of an event.
_Name = Annotated[str, msgspec.Meta(min_length=16, max_length=32)]
Count = Annotated[int, msgspec.Meta(ge=0, le=MAX_COUNT)]


class Stamp(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """When, as well as the node knew. The boot and uptime let a doubtful time be mended later."""

    unix_ms: int
    trusted: bool
    boot: str
    uptime_ms: Count
    after_ms: Count = 0  # with a doubtful clock: HQ had said that it was this late


class Details(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """What is said of a person. None says nothing, and "" takes back what was said."""

    name: str | None = None
    kana: str | None = None
    birth: str | None = None  # YYYY-MM-DD
    household: str | None = None
    destination: str | None = None
    sex: str | None = None  # of SEXES
    address: str | None = None
    phone: str | None = None
    stay: str | None = None  # of STAYS
    needs: tuple[str, ...] | None = None  # of NEEDS
    pets: str | None = None
    note: str | None = None
    tag: str | None = None  # a BLE beacon that they carry
    consent: bool | None = None  # to answering enquiries
    protected: bool | None = None  # they fled abuse
    origin: str | None = None  # their town's area code. Unless it is said, their address tells


class Words(msgspec.Struct, frozen=True, omit_defaults=True):
    """A request, or its answer."""

    item: str = ""
    urgency: str = ""
    verdict: str = ""
    text: str = ""


class Notice(msgspec.Struct, frozen=True, omit_defaults=True):
    """What a place puts on its own screens."""

    form: str = ""  # JSON, as in HQ's messages
    life_ms: Count = 0  # a length needs no calendar. 0 keeps it up
    until_ms: Count = 0  # if staff named the end


class Reply(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """An answer to HQ's question. With no name it is anonymous."""

    question: str
    choice: str = ""
    drill: bool = False
    name: str = ""
    person: str = ""  # on the roll
    household: str = ""  # a receiver's ID
    district: str = ""  # its code
    text: str = ""
    origin: str = ""  # the same for all that came from one address on the Wi-Fi


class Support(msgspec.Struct, frozen=True, omit_defaults=True):
    """Who is to be told of a person on the roll, or of a receiver's household."""

    address: str
    person: str = ""
    household: str = ""


class Event(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    version: int
    kind: str  # a kind that a later release adds is kept, and changes nothing here
    incident: _Name
    person: _Id
    place: _Name
    node: _Name
    step: Count  # above every event of this person that the node knew: an order with no clock
    stamp: Stamp
    details: Details = Details()
    source: str = ""
    overrules: tuple[str, ...] = ()  # events, by reference
    other: _Id | None = None  # the person who is the same, or is not
    count: Count = 0
    words: Words | None = None
    notice: Notice | None = None
    reply: Reply | None = None
    support: Support | None = None
    after: tuple[str, ...] = ()  # at the highest step: the others there that the node knew
    seen: Stamp | None = None  # of an undated event that HQ had by now


# Events by their names.
History = Mapping[bytes, Event]


class _Versioned(msgspec.Struct):
    version: int


_DECODER = msgspec.json.Decoder(Event)
_VERSION_DECODER = msgspec.json.Decoder(_Versioned)


def encode(event: Event) -> bytes:
    return msgspec.json.encode(event)


def decode(line: bytes) -> Event:
    try:
        event = _DECODER.decode(safe_json.shallow(line))
    except ValueError as error:
        with suppress(ValueError, RecursionError):
            _refuse_newer(_VERSION_DECODER.decode(line).version)
        raise Refusal("trust.bad_record", detail=error) from error
    if event.version != VERSION:
        _refuse_newer(event.version)
    return event


def id_from(text: str) -> str:
    """For a subject on which nodes that have never met must agree."""
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def name_of(line: bytes) -> bytes:
    return hashlib.sha256(line).digest()


def reference(name: bytes) -> str:
    """Enough of a name to tell one person's events apart."""
    return name[:8].hex()


def standing(history: History) -> dict[bytes, Event]:
    """Those that nobody has undone, in the order of their steps."""
    undone = {it for event in history.values() if event.kind == UNDONE for it in event.overrules}
    return in_order({name: it for name, it in history.items() if reference(name) not in undone})


def in_order(history: History) -> dict[bytes, Event]:
    turns = _turns(history)

    def rank(item: tuple[bytes, Event]) -> tuple[int, int, int, bytes]:
        name, event = item
        return event.step, turns.get(reference(name), 0) if turns else 0, event.stamp.unix_ms, name

    return dict(sorted(history.items(), key=rank))


def join(lines: Iterable[bytes]) -> bytes:
    return b"\n".join(lines)


def split(batch: bytes) -> list[bytes]:
    return batch.split(b"\n")


def _turns(history: History) -> dict[str, int]:
    """How long a chain each comes after. A thief can claim any step, but name no later event."""
    if not (earlier := {reference(name): it.after for name, it in history.items() if it.after}):
        return {}
    sorter, turns = TopologicalSorter(earlier), dict[str, int]()
    with suppress(CycleError):  # only forgeries could be in one, and they are left with no turn
        sorter.prepare()
    while ready := sorter.get_ready():
        for it in ready:
            turns[it] = max((turns[each] + 1 for each in earlier.get(it, ())), default=0)
        sorter.done(*ready)
    return turns


def _refuse_newer(version: int) -> None:
    if version > VERSION:
        raise Refusal("file.newer", version=version)
