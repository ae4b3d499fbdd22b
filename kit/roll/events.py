"""Events. Each is one line of JSON, named by its hash, and never changed."""

import hashlib
from collections.abc import Iterable
from typing import Annotated

import msgspec

from kit.words import Refusal

VERSION = 1

REGISTERED = "registered"
ARRIVED = "arrived"
LEFT = "left"

# Passes hold these by position, so add only at the end.
SEXES = ("female", "male", "other")
STAYS = ("hall", "car", "tent", "home")
NEEDS = ("nursing", "disability", "pregnancy", "infant", "allergy", "medical", "language")

_Id = Annotated[str, msgspec.Meta(pattern=r"\A[0-9a-f]{16,32}\Z")]
_Count = Annotated[int, msgspec.Meta(ge=0, le=2**53)]


class Stamp(msgspec.Struct, frozen=True):
    """When, as well as the node knew. The boot and uptime let a doubtful time be mended later."""

    unix_ms: int
    trusted: bool
    boot: str
    uptime_ms: _Count


class Details(msgspec.Struct, frozen=True, omit_defaults=True):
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


class Event(msgspec.Struct, frozen=True):
    version: int
    kind: str  # a kind that a later release adds is kept, and changes nothing here
    incident: _Id
    person: _Id
    place: _Id
    node: _Id
    step: _Count  # above every event of this person that the node knew: an order with no clock
    stamp: Stamp
    details: Details = Details()


class _Versioned(msgspec.Struct):
    version: int


_DECODER = msgspec.json.Decoder(Event)
_VERSION_DECODER = msgspec.json.Decoder(_Versioned)


def encode(event: Event) -> bytes:
    return msgspec.json.encode(event)


def decode(line: bytes) -> Event:
    try:
        if (version := _VERSION_DECODER.decode(line).version) > VERSION:
            raise Refusal("file.newer", version=version)
        return _DECODER.decode(line)
    except (ValueError, RecursionError) as error:
        raise Refusal("trust.bad_record", detail=error) from error


def name_of(line: bytes) -> bytes:
    return hashlib.sha256(line).digest()


def join(lines: Iterable[bytes]) -> bytes:
    return b"\n".join(lines)


def split(batch: bytes) -> list[bytes]:
    return batch.split(b"\n")
