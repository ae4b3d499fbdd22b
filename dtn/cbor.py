"""CBOR from strangers: plain values only."""

import io
from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

import cbor2

# A bundle nests four deep: bundle, block, endpoint, ipn pair.
MAX_DEPTH = 8


class TruncatedError(ValueError):
    """The bytes end in the middle of a value."""


class _NoTags(Mapping[int, Any]):
    """Answers every tag with a refusal; cbor2 would build regexes and cycles from them."""

    def __getitem__(self, tag: int) -> Any:
        def refuse(*_: object) -> NoReturn:
            raise ValueError(f"CBOR tag {tag}")

        return refuse

    def __iter__(self) -> Iterator[int]:
        return iter(())

    def __len__(self) -> int:
        return 0


def loads(data: bytes) -> object:
    """Decode exactly one value, or raise ValueError."""
    stream = io.BytesIO(data)
    try:
        value = cbor2.load(stream, semantic_decoders=_NoTags(), max_depth=MAX_DEPTH)
    except cbor2.CBORDecodeEOF as error:
        raise TruncatedError(str(error)) from error
    except cbor2.CBORDecodeError as error:
        raise ValueError(str(error)) from error
    if stream.tell() != len(data):
        raise ValueError("bytes follow the value")
    return value
