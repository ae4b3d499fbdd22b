"""JSON from other nodes, to a fixed depth.

Left to Python, the limit is whatever remains of its stack. A record could then be taken in, and
fail at every later reading that starts a few calls deeper.
"""

import re
from itertools import accumulate
from typing import TypeVar

import msgspec

from kit.words import Refusal

# Ours nest six deep at the most. The rest is for what a later release adds.
MAX_DEPTH = 64

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_STEPS = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}
_NOT_BRACKETS = bytes(set(range(256)) - _STEPS.keys())

T = TypeVar("T")


def shallow(data: bytes) -> bytes:
    """The same bytes, or a ValueError."""
    if data.count(b"[") + data.count(b"{") > MAX_DEPTH:
        brackets = _STRING.sub(b"", data).translate(None, _NOT_BRACKETS)
        if max(accumulate(map(_STEPS.__getitem__, brackets)), default=0) > MAX_DEPTH:
            raise ValueError(f"nested over {MAX_DEPTH} deep")
    return data


def decode(data: bytes, shape: type[T]) -> T:
    """Raises ValueError."""
    return msgspec.json.decode(shallow(data), type=shape)


def record(data: bytes, shape: type[T]) -> T:
    """The body of something signed, or a Refusal."""
    try:
        return decode(data, shape)
    except ValueError as error:
        raise Refusal("trust.bad_record", detail=error) from error
