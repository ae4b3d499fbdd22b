"""The bundle and its wire form (RFC 9171 section 4).

9f  primary block  extension block...  payload block  ff

primary: [7, flags, CRC type, destination, source, report-to, [time, sequence], lifetime, CRC]
others:  [type, number, flags, CRC type, data, CRC]
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from functools import cached_property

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


@dataclass(frozen=True)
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

    @cached_property
    def encoded(self) -> bytes:
        endpoints = map(_encode_endpoint, (self.destination, self.source, self.report_to))
        timestamp = [self.created, self.sequence]
        fields = [VERSION, self.flags, int(self.crc), *endpoints, timestamp, self.lifetime]
        return _encode_with_crc(fields, self.crc)


@dataclass(frozen=True)
class Block:
    type: int
    number: int
    data: bytes
    flags: int = 0
    crc: Crc = Crc.CASTAGNOLI

    @cached_property
    def encoded(self) -> bytes:
        fields = [self.type, self.number, self.flags, int(self.crc), self.data]
        return _encode_with_crc(fields, self.crc)


@dataclass(frozen=True)
class Bundle:
    primary: Primary
    extensions: tuple[Block, ...]
    payload: Block

    @cached_property
    def key(self) -> str:
        """The same for every copy, however far it came.

        It covers the payload, so a forgery that borrows a bundle's ID cannot take its place.
        """
        return hashlib.sha256(self.primary.encoded + self.payload.data).hexdigest()[:32]


def encode(bundle: Bundle) -> bytes:
    blocks = (block.encoded for block in (*bundle.extensions, bundle.payload))
    return b"".join([b"\x9f", bundle.primary.encoded, *blocks, b"\xff"])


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
    match value:
        case [first, *middle, last]:
            bundle = Bundle(
                _decode_primary(first), tuple(map(_decode_block, middle)), _decode_block(last)
            )
        case _:
            raise ValueError("fewer than two blocks")
    numbers = [0, PAYLOAD, *(block.number for block in bundle.extensions)]
    if len(set(numbers)) != len(numbers):
        raise ValueError("a block number repeats")
    if (bundle.payload.type, bundle.payload.number) != (PAYLOAD, PAYLOAD):
        raise ValueError("the last block is not the payload")
    if any(block.type == PAYLOAD for block in bundle.extensions):
        raise ValueError("two payloads")
    return bundle


def _decode_primary(value: object) -> Primary:
    match value:
        case [int(version), *_] if version != VERSION:
            raise BundleError(Fault.VERSION)
        case [_, int(flags), *_] if flags & IS_FRAGMENT:
            raise BundleError(Fault.FRAGMENT)
        case [int(), flags, crc, to, source, report_to, [created, sequence], lifetime, *rest]:
            primary = Primary(
                destination=_decode_endpoint(to),
                source=_decode_endpoint(source),
                created=unsigned(created),
                sequence=unsigned(sequence),
                lifetime=unsigned(lifetime),
                report_to=_decode_endpoint(report_to),
                flags=unsigned(flags),
                crc=Crc(unsigned(crc)),
            )
            _check_crc(primary, rest)
            return primary
    raise ValueError("not a primary block")


def _decode_block(value: object) -> Block:
    match value:
        case [kind, number, flags, crc, bytes(data), *rest]:
            block = Block(
                unsigned(kind), unsigned(number), data, unsigned(flags), Crc(unsigned(crc))
            )
            _check_crc(block, rest)
            return block
    raise ValueError("not a block")


def _encode_with_crc(fields: list[object], crc: Crc) -> bytes:
    if crc is Crc.NONE:
        return cbor2.dumps(fields)
    size, checksum = _CHECKSUMS[crc]
    zeroed = cbor2.dumps([*fields, bytes(size)])
    return zeroed[:-size] + checksum(zeroed).to_bytes(size)


def _check_crc(block: Primary | Block, rest: list[object]) -> None:
    # Blocks are in deterministic CBOR (section 4.1), so encoding one again gives its bytes.
    if block.crc is Crc.NONE:
        if rest:
            raise ValueError("a field follows a block with no CRC")
    elif rest != [block.encoded[-_CHECKSUMS[block.crc][0] :]]:
        raise BundleError(Fault.BAD_CRC)


def _encode_endpoint(endpoint: str) -> list[object]:
    scheme, _, rest = endpoint.partition(":")
    if scheme == "ipn":
        return [2, [int(number) for number in rest.split(".")]]
    return [1, 0 if endpoint == NO_ENDPOINT else rest]


def _decode_endpoint(value: object) -> str:
    match value:
        case [1, 0]:
            return NO_ENDPOINT
        case [1, str(rest)] if rest.startswith("//"):
            return f"dtn:{rest}"
        case [2, [node, service]]:
            return f"ipn:{unsigned(node)}.{unsigned(service)}"
    raise ValueError("not an endpoint")


def unsigned(value: object) -> int:
    if type(value) is not int or value < 0:
        raise ValueError("not an unsigned integer")
    return value
