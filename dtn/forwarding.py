"""What a node does to extension blocks as a bundle passes (RFC 9171 sections 4.4, 5.4, 5.6)."""

from dataclasses import replace
from functools import lru_cache

import cbor2

from dtn import cbor
from dtn.bundle import PAYLOAD, Block, Bundle, BundleError, Fault, Primary, small_block, unsigned

PREVIOUS_NODE = 6
AGE = 7
HOP_COUNT = 10

DELETE_BUNDLE_IF_UNKNOWN = 0x04
DISCARD_BLOCK_IF_UNKNOWN = 0x10

# The most that section 4.4.3 allows. Loops end without it, since a store keeps each bundle once.
HOP_LIMIT = 255
# Nobody signs these blocks, so anyone could swell a warning with them until nothing carried it.
MAX_UNKNOWN_BYTES = 1024
_MAX_UNSIGNED = 2**64 - 1


def originate(primary: Primary, payload: bytes) -> Bundle:
    """A new bundle. It always has an age block, since the next node may have no clock."""
    extensions = (Block(HOP_COUNT, 3, cbor2.dumps([HOP_LIMIT, 0])), Block(AGE, 2, cbor2.dumps(0)))
    return Bundle(primary, extensions, Block(PAYLOAD, PAYLOAD, payload))


def receive(bundle: Bundle) -> Bundle:
    """The bundle as it should be stored. Its age is never a reason to refuse it."""
    kept, room = [], MAX_UNKNOWN_BYTES
    for block in bundle.extensions:
        if block.type == AGE:
            _age(block.data)
        elif block.type == HOP_COUNT:
            limit, count = _hops(block.data)
            if count >= limit:
                continue  # nobody signs it, so obeying it would let anyone stop a warning
        elif block.type == PREVIOUS_NODE:
            continue  # true of one hop only
        elif block.flags & DELETE_BUNDLE_IF_UNKNOWN:
            raise BundleError(Fault.UNKNOWN_BLOCK)
        elif block.flags & DISCARD_BLOCK_IF_UNKNOWN or len(block.encoded) > room:
            continue
        else:
            room -= len(block.encoded)
        kept.append(block)
    types = [block.type for block in kept]
    dated = bundle.primary.created != 0 or AGE in types
    if not dated or types.count(AGE) > 1 or types.count(HOP_COUNT) > 1:
        raise BundleError(Fault.MALFORMED)
    is_whole = len(kept) == len(bundle.extensions)
    return bundle if is_whole else replace(bundle, extensions=tuple(kept))


def forward(bundle: Bundle, held_ms: int) -> Bundle:
    """The stored bundle as it leaves: one hop further, and older by the time it was held."""
    extensions = []
    for block in bundle.extensions:
        if block.type == AGE:
            block = _saying(block, min(_age(block.data) + held_ms, _MAX_UNSIGNED))
        elif block.type == HOP_COUNT:
            limit, count = _hops(block.data)
            block = _saying(block, [limit, count + 1])
        extensions.append(block)
    return Bundle(bundle.primary, tuple(extensions), bundle.payload)


def age_of(bundle: Bundle) -> int:
    """In milliseconds, at the least: time in a folder is counted by nobody."""
    return next((_age(block.data) for block in bundle.extensions if block.type == AGE), 0)


def _saying(block: Block, value: object) -> Block:
    return small_block(block.type, block.number, cbor2.dumps(value), block.flags, block.crc)


@lru_cache
def _age(data: bytes) -> int:
    try:
        return unsigned(cbor.loads(data))
    except ValueError as error:
        raise BundleError(Fault.MALFORMED) from error


@lru_cache
def _hops(data: bytes) -> tuple[int, int]:
    try:
        match cbor.loads(data):
            case [limit, count] if 1 <= unsigned(limit) <= HOP_LIMIT:
                return unsigned(limit), unsigned(count)
    except ValueError as error:
        raise BundleError(Fault.MALFORMED) from error
    raise BundleError(Fault.MALFORMED)
