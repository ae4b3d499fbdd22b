"""The bundle and its wire form (RFC 9171 section 4).

9f  primary block  extension block...  payload block  ff

primary: [7, flags, CRC type, destination, source, report-to, [time, sequence], lifetime, CRC]
others:  [type, number, flags, CRC type, data, CRC]
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from functools import lru_cache
from typing import Any, cast

import cbor2
from fastcrc import crc16, crc32

from dtn import cbor

VERSION = 7
# A bundle is handled whole in memory, on machines as small as a Raspberry Pi.
MAX_BYTES = 32 * 1024 * 1024
# 2000-01-01 UTC, from which DTN time counts (section 4.2.6).
EPOCH_UNIX_MS = 946_684_800_000
NO_ENDPOINT = "dtn:none"

IS_FRAGMENT = 0x01
MUST_NOT_FRAGMENT = 0x04
PAYLOAD = 1  # both the payload block's type and its number

_MAX_ENDPOINT = 1024
_SMALL_BYTES = 16
_ARRAY, _BYTES = 0x80, 0x40  # CBOR's heads, to which a count under 24 is added


class Fault(StrEnum):
    TOO_LARGE = "too_large"
    TRUNCATED = "truncated"
    MALFORMED = "malformed"
    BAD_CRC = "bad_crc"
    VERSION = "version"
    FRAGMENT = "fragment"
    UNKNOWN_BLOCK = "unknown_block"


class BundleError(Exception):
    def __init__(self, fault: Fault) -> None:
        super().__init__(fault)
        self.fault = fault


class Crc(IntEnum):
    NONE = 0
    X25 = 1
    CASTAGNOLI = 2


_CHECKSUMS: dict[Crc, tuple[int, Callable[[bytes], int]]] = {
    Crc.X25: (2, crc16.ibm_sdlc),
    Crc.CASTAGNOLI: (4, crc32.iscsi),
}


@dataclass(frozen=True, slots=True)
class Primary:
    """What never changes on the way. Times are milliseconds; `created` is 0 with no clock."""

    destination: str
    source: str
    created: int
    sequence: int
    lifetime: int
    report_to: str = NO_ENDPOINT
    flags: int = MUST_NOT_FRAGMENT
    crc: Crc = Crc.CASTAGNOLI
    encoded: bytes = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        head = _encode_head(self.flags, self.crc, self.destination, self.source, self.report_to)
        times = cbor2.dumps([[self.created, self.sequence], self.lifetime])[1:]
        object.__setattr__(self, "encoded", _with_crc(8, head + times, self.crc))


@dataclass(frozen=True, slots=True)
class Block:
    type: int
    number: int
    data: bytes
    flags: int = 0
    crc: Crc = Crc.CASTAGNOLI
    encoded: bytes = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        fields = cbor2.dumps([self.type, self.number, self.flags, int(self.crc), self.data])[1:]
        object.__setattr__(self, "encoded", _with_crc(5, fields, self.crc))


@dataclass(frozen=True, slots=True)
class Bundle:
    primary: Primary
    extensions: tuple[Block, ...]
    payload: Block
    # The same for every copy, however far it came. It covers the payload, so a forgery that
    # borrows a bundle's ID cannot take its place.
    key: str = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        digest = hashlib.sha256(self.primary.encoded)
        digest.update(self.payload.data)
        object.__setattr__(self, "key", digest.hexdigest()[:32])


# Thousands of bundles in a row have the same hop count, and the same few endpoints.
small_block = lru_cache(maxsize=256)(Block)
_crc = lru_cache(Crc)


def encode(bundle: Bundle) -> bytes:
    extensions = [block.encoded for block in bundle.extensions]
    return b"".join([b"\x9f", bundle.primary.encoded, *extensions, bundle.payload.encoded, b"\xff"])


def decode(data: bytes) -> Bundle:
    if len(data) > MAX_BYTES:
        raise BundleError(Fault.TOO_LARGE)
    if not data.startswith(b"\x9f"):
        raise BundleError(Fault.MALFORMED if data else Fault.TRUNCATED)
    try:
        return _decode_blocks(cbor.loads(data))
    except cbor.TruncatedError as error:
        raise BundleError(Fault.TRUNCATED) from error
    except ValueError as error:
        raise BundleError(Fault.MALFORMED) from error


def _decode_blocks(value: object) -> Bundle:
    if type(value) is not list or len(value) < 2:
        raise ValueError("fewer than two blocks")
    primary, blocks = _decode_primary(value[0]), list(map(_decode_block, value[1:]))
    payload, numbers = blocks.pop(), {0, PAYLOAD}
    if payload.type != PAYLOAD or payload.number != PAYLOAD:
        raise ValueError("the last block is not the payload")
    for block in blocks:
        if block.type == PAYLOAD or block.number in numbers:
            raise ValueError("a second payload, or a block number that repeats")
        numbers.add(block.number)
    return Bundle(primary, tuple(blocks), payload)


def _decode_primary(value: Any) -> Primary:
    match value:
        case [version, *_] if type(version) is int and version != VERSION:
            raise BundleError(Fault.VERSION)
        case [_, flags, *_] if type(flags) is int and flags & IS_FRAGMENT:
            raise BundleError(Fault.FRAGMENT)
        case [version, flags, crc, to, source, report_to, [created, sequence], lifetime, *rest]:
            _require_unsigned(version, flags, crc, created, sequence, lifetime)
            to, source, report_to = map(_decode_endpoint, (to, source, report_to))
            primary = Primary(to, source, created, sequence, lifetime, report_to, flags, _crc(crc))
            _check_crc(primary, rest)
            return primary
    raise ValueError("not a primary block")


def _decode_block(value: Any) -> Block:
    match value:
        case [kind, number, flags, crc, data, *rest] if type(data) is bytes:
            _require_unsigned(kind, number, flags, crc)
            make = small_block if len(data) <= _SMALL_BYTES else Block
            block = make(kind, number, data, flags, _crc(crc))
            _check_crc(block, rest)
            return block
    raise ValueError("not a block")


def _with_crc(count: int, fields: bytes, crc: Crc) -> bytes:
    """An array of this many fields, which are already encoded, and then their CRC."""
    if not crc:
        return b"%c%b" % (_ARRAY + count, fields)
    size, checksum = _CHECKSUMS[crc]
    zeroed = b"%c%b%c%b" % (_ARRAY + count + 1, fields, _BYTES + size, bytes(size))
    return zeroed[:-size] + checksum(zeroed).to_bytes(size)


def _check_crc(block: Primary | Block, rest: list[object]) -> None:
    # Blocks are in deterministic CBOR (section 4.1), so encoding one again gives its bytes.
    if not block.crc:
        if rest:
            raise ValueError("a field follows a block with no CRC")
    elif rest != [block.encoded[-_CHECKSUMS[block.crc][0] :]]:
        raise BundleError(Fault.BAD_CRC)


@lru_cache(maxsize=256)
def _encode_head(flags: int, crc: Crc, *endpoints: str) -> bytes:
    return cbor2.dumps([VERSION, flags, int(crc), *map(_encode_endpoint, endpoints)])[1:]


def _encode_endpoint(endpoint: str) -> list[object]:
    scheme, _, rest = endpoint.partition(":")
    if scheme == "ipn":
        return [2, [int(number) for number in rest.split(".")]]
    return [1, 0 if endpoint == NO_ENDPOINT else rest]


def _decode_endpoint(value: object) -> str:
    match value:
        case [1, rest] if type(rest) is str and rest[:2] == "//" and len(rest) <= _MAX_ENDPOINT:
            return f"dtn:{rest}"
        case [1, 0]:
            return NO_ENDPOINT
        case [2, [node, service]]:
            return f"ipn:{unsigned(node)}.{unsigned(service)}"
    raise ValueError("not an endpoint")


def _require_unsigned(*values: object) -> None:
    for value in values:
        if type(value) is not int or value < 0:
            raise ValueError("not an unsigned integer")


def unsigned(value: object) -> int:
    _require_unsigned(value)
    return cast(int, value)
