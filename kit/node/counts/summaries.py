"""A summary: one town's shelters in figures, signed. Every HQ on the backbone can read it.

    {"version": 1, "certificate_pem": "...", "summary": {...}, "signature": "base64"}

The signature is over the bytes of `summary` as they were sent, so a later release may add fields.
It has no name or area: those are what the backbone's operator admitted, in the certificate.
"""

from dataclasses import dataclass
from typing import Annotated

import msgspec
from msgspec.structs import replace

from kit.node.backbone import subjects
from kit.node.membership.enrolment import MAX_NAME
from kit.node.places.sites import MAX_SITES
from kit.trust import keys
from kit.words import Refusal

VERSION = 1
# The servers count a message's headers too.
MAX_BYTES = subjects.COUNTS.most_bytes - 1024
MAX_COUNT = 10**9
_CONTEXT = b"tasuki counts 1\0"
# With thousands of shelters, names are cut sooner than anybody is left uncounted.
_NAME_LENGTHS = (MAX_NAME, 40, 20, 10, 4)

_Count = Annotated[int, msgspec.Meta(ge=0, le=MAX_COUNT)]
_Whole = Annotated[int, msgspec.Meta(ge=0, lt=2**53)]


class Count(msgspec.Struct, frozen=True, array_like=True):
    """All that leaves a town about one shelter. Add nothing that could single a person out."""

    name: Annotated[str, msgspec.Meta(max_length=MAX_NAME)]
    heads: _Count | None  # None: nothing has come from it
    households: _Count  # of the named
    unnamed: _Count  # among `heads`, and in no household
    capacity: _Count | None
    heard_ms: _Whole | None  # by the same clock as `Summary.unix_ms`


class Order(msgspec.Struct, frozen=True, order=True, array_like=True):
    """The greater is the newer. Machines rank as in their own town: see succession.py."""

    succession_ms: _Whole = 0
    succession: Annotated[str, msgspec.Meta(max_length=64)] = ""  # none, for a town's first HQ
    serial: _Whole = 0

    @property
    def machine(self) -> tuple[int, str]:
        return self.succession_ms, self.succession


class Summary(msgspec.Struct, frozen=True):
    order: Order
    unix_ms: _Whole
    drill: bool
    shelters: Annotated[tuple[Count, ...], msgspec.Meta(max_length=MAX_SITES)]

    @property
    def figures(self) -> tuple[bool, tuple[Count, ...]]:
        """The same for two that tell the same."""
        return self.drill, self.shelters


@dataclass(frozen=True)
class Unchecked:
    certificate_pem: str
    signed: bytes
    signature: bytes


class _Header(msgspec.Struct):
    version: int


class _Envelope(_Header):
    certificate_pem: str
    summary: msgspec.Raw
    signature: bytes


def encode(summary: Summary, certificate_pem: str, key: keys.SigningKey) -> bytes:
    for length in _NAME_LENGTHS if len(summary.shelters) <= MAX_SITES else ():
        shelters = tuple(replace(it, name=_cut(it.name, length)) for it in summary.shelters)
        signed = msgspec.json.encode(replace(summary, shelters=shelters))
        signature = keys.sign(key, _CONTEXT + signed)
        envelope = _Envelope(VERSION, certificate_pem, msgspec.Raw(signed), signature)
        if len(data := msgspec.json.encode(envelope)) <= MAX_BYTES:
            return data
    raise Refusal("counts.too_many", limit=MAX_SITES)


def unwrap(data: bytes) -> Unchecked:
    if len(data) > MAX_BYTES:
        raise Refusal("counts.unreadable")
    try:
        if msgspec.json.decode(data, type=_Header).version > VERSION:
            raise Refusal("counts.newer")
        envelope = msgspec.json.decode(data, type=_Envelope)
    except (ValueError, RecursionError) as error:
        raise Refusal("counts.unreadable") from error
    return Unchecked(envelope.certificate_pem, bytes(envelope.summary), envelope.signature)


def check(unchecked: Unchecked, key: keys.VerifyingKey) -> Summary:
    if not keys.is_signed(key, _CONTEXT + unchecked.signed, unchecked.signature):
        raise Refusal("counts.altered")
    try:
        return msgspec.json.decode(unchecked.signed, type=Summary)
    except (ValueError, RecursionError) as error:
        raise Refusal("counts.unreadable") from error


def _cut(name: str, length: int) -> str:
    return name if len(name) <= length else f"{name[: length - 1]}…"
