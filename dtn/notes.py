"""What two nodes say to each other in a contact. Each note is the payload of a one-hop bundle.

    giver                        taker
    Survey: fingerprints    ->
                            <-   Differences: where its own differ
    ...again on narrower ranges, until few keys are left...
    Offer: keys             ->
                            <-   Want: which, and from what byte
    bundles, or Pieces      ->

Each side is giver and taker at once. A note is a MessagePack array that starts with its tag.
"""

from typing import Annotated

import msgspec
from msgspec import Meta

from dtn import bundle, forwarding
from dtn.bundle import MAX_BYTES, Bundle, Primary

# A later release reads this in the Hello, and says only what the earlier one knows.
VERSION = 2
ASIDES_SINCE = 2
MAX_RANGES = 64
MAX_OFFERED = 1000

# In a Want, in place of the byte to start from.
KNOWN, NO_ROOM = -1, -2

_SERVICE = "exchange"
_LIFETIME_MS = 60_000

Key = Annotated[bytes, Meta(min_length=16, max_length=16)]
Size = Annotated[int, Meta(ge=0, le=MAX_BYTES)]
Lane = Annotated[int, Meta(ge=0, lt=2**16)]
Prefix = Annotated[str, Meta(pattern="^[0-9a-f]{0,32}$")]


class _Note(msgspec.Struct, frozen=True, array_like=True):
    pass


class Hello(_Note, frozen=True, tag=0):
    version: int
    instance: Annotated[str, Meta(max_length=64)]  # tells two processes of one node apart
    unix_ms: Annotated[int, Meta(ge=0, lt=2**47)] | None  # only from a trusted clock


class Survey(_Note, frozen=True, tag=1):
    ranges: Annotated[list[tuple[Lane, Prefix, Key]], Meta(max_length=MAX_RANGES)]


class Differences(_Note, frozen=True, tag=2):
    counts: list[int | None]  # for each range that differs, how many the taker has in it


class Offer(_Note, frozen=True, tag=3):
    items: Annotated[list[tuple[Lane, Key, Size]], Meta(max_length=MAX_OFFERED)]


class Want(_Note, frozen=True, tag=4):
    starts: list[Annotated[int, Meta(ge=NO_ROOM, le=MAX_BYTES)]]


class Piece(_Note, frozen=True, tag=5):
    """Part of a payload. That is the same in every copy, whichever ferry brings it."""

    key: Key
    start: Size
    data: Annotated[bytes, Meta(min_length=1)]
    shell: bytes | None = None  # with the last: the bundle, with an empty payload


class Idle(_Note, frozen=True, tag=6):
    """Nothing more to give, having heard this many transfers that were not Idle."""

    heard: int


class Aside(_Note, frozen=True, tag=7):
    """For the peer's owner alone. It is not stored, and each makes the last needless."""

    data: bytes


Note = Hello | Survey | Differences | Offer | Want | Piece | Idle | Aside
_DECODER = msgspec.msgpack.Decoder(Note)


def wrap(note: Note, own: str, peer: str, sequence: int) -> bytes:
    primary = Primary(peer + _SERVICE, own, 0, sequence, _LIFETIME_MS)
    return bundle.encode(forwarding.originate(primary, msgspec.msgpack.encode(note)))


def unwrap(arrived: Bundle, own: str) -> Note | None:
    """None for a bundle that is cargo. Raises ValueError for a note that makes no sense."""
    if arrived.primary.destination != own + _SERVICE:
        return None
    try:
        note: Note = _DECODER.decode(arrived.payload.data)
    except RecursionError as error:
        raise ValueError("nested too deep") from error
    return note
