"""An update as it travels. Every part has the whole's header, so any part may come first.

body: [version, header as JSON, index, data]
"""

import hashlib
from typing import Annotated, Literal

import cbor2
import msgspec
from msgspec import Meta

from dtn import cbor
from kit.trust.roster import Member
from kit.words import safe_json

VERSION = 1
# It crosses a link in one piece, and is 3 s of the broadcast: little is lost with a cut.
PART_BYTES = 48 * 1024
MAX_BYTES = 16 * 2**20
ID_DIGITS = 12


class Header(msgspec.Struct, frozen=True, omit_defaults=True):
    kind: Literal["settings", "wheel"]
    order: int  # among all that HQ has signed, and so higher in a later epoch
    sent_ms: int
    sha256: str
    size: Annotated[int, Meta(gt=0, le=MAX_BYTES)]
    parts: Annotated[int, Meta(gt=0)]
    version: str = ""  # a wheel's
    keys: tuple[str, ...] = ()  # the settings that it names
    # It is for these roles and these nodes. With neither, it is for all.
    roles: tuple[str, ...] = ()
    nodes: tuple[str, ...] = ()

    @property
    def id(self) -> str:
        return hashlib.sha256(f"{self.order} {self.sha256}".encode()).hexdigest()[:ID_DIGITS]

    @property
    def is_for_all(self) -> bool:
        return not (self.roles or self.nodes)

    def is_for(self, member: Member) -> bool:
        return self.is_for_all or member.role in self.roles or member.id in self.nodes

    def replaces(self, other: "Header") -> bool:
        """It is later, and leaves nothing that the other alone would do."""
        reaches = self.is_for_all or (
            not other.is_for_all and {*other.roles, *other.nodes} <= {*self.roles, *self.nodes}
        )
        is_later = self.kind == other.kind and self.order > other.order
        return is_later and reaches and set(other.keys) <= set(self.keys)


class Part(msgspec.Struct, frozen=True):
    header: Header
    index: int
    data: bytes


def count(size: int) -> int:
    return -(-size // PART_BYTES)


def split(header: Header, whole: bytes) -> list[bytes]:
    written = msgspec.json.encode(header)
    return [
        cbor2.dumps([VERSION, written, index, whole[at : at + PART_BYTES]])
        for index, at in enumerate(range(0, len(whole), PART_BYTES))
    ]


def decode(body: bytes) -> Part | None:
    """None for a format or a kind that a later release added: it is kept, and passed on."""
    try:
        match cbor.loads(body):
            case [1, bytes(header), int(index), bytes(data)]:
                return Part(safe_json.decode(header, Header), index, data)
    except ValueError:
        pass
    return None
