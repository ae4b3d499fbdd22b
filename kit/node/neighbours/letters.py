"""A letter from one HQ to its neighbour, which is the same on the backbone and in a file.

    [version, sender's ID, reader's ID, seal(zlib(JSON)), signature]

Each says all that its sender knows, but for the guests themselves, of whom it has one part at most.
So any letter may be lost, repeated or overtaken.
"""

import zlib
from collections.abc import Mapping

import cbor2
import msgspec

from dtn import cbor
from kit.node.home import Node
from kit.roll.guests import PARTS, Guest
from kit.trust import certificates, keys, seals
from kit.trust.introductions import Party
from kit.words import Refusal, inflating

VERSION = 1
_MAX_UNPACKED_BYTES = 16 * 2**20  # some 80,000 guests in one part
_LONGEST_ID = 32

Digests = dict[str, str]  # by part. One with nobody in it is left out


class Head(msgspec.Struct, frozen=True):
    order: tuple[int, int]  # when the sender's machine took over as HQ, and then a count
    unix_ms: int
    lists: Digests  # of the reader's people who are the sender's guests
    holds: Digests  # of what the sender has had of the reader's list
    is_whole: bool  # False while a restored HQ awaits its shelters' rolls
    is_greeting: bool  # the sender has just begun, and asks for an answer


class Letter(msgspec.Struct, frozen=True):
    head: Head
    part: str = ""
    guests: list[Guest] = []


def seal(node: Node, reader: Party, letter: Letter) -> bytes:
    text = zlib.compress(msgspec.json.encode(letter))
    sealed = seals.seal(text, node.id, {reader.id: reader.sealing_key})
    signature = keys.sign(node.credentials.keys.signing, _signed(node.id, reader.id, sealed))
    return cbor2.dumps([VERSION, node.id, reader.id, sealed, signature])


def unseal(node: Node, data: bytes, senders: Mapping[str, Party]) -> tuple[Party, Letter]:
    sender_id, reader_id, sealed, signature = _envelope(data)
    if reader_id != node.id:
        raise Refusal("neighbour.not_for_us")
    if (sender := senders.get(sender_id)) is None:
        raise Refusal("neighbour.not_agreed", node=sender_id)
    key = certificates.key_of(sender.certificate)
    if not keys.is_signed(key, _signed(sender_id, reader_id, sealed), signature):
        raise Refusal("neighbour.damaged")
    text = seals.unseal(sealed, sender_id, node.credentials.keys)
    try:
        unpacked = inflating.inflate(text, _MAX_UNPACKED_BYTES, "zlib")
        letter = msgspec.json.decode(unpacked, type=Letter)
    except (ValueError, RecursionError) as error:
        raise Refusal("trust.bad_record", detail=error) from error
    if not letter.head.lists.keys() <= set(PARTS) or any(
        it.id[:1] != letter.part for it in letter.guests
    ):
        raise Refusal("neighbour.damaged")
    return sender, letter


def _envelope(data: bytes) -> tuple[str, str, bytes, bytes]:
    try:
        match cbor.loads(data):
            case [int(version), *_] if version > VERSION:
                raise Refusal("file.newer", version=version)
            case [1, str(sender), str(reader), bytes(sealed), bytes(signature)] if (
                len(sender) <= _LONGEST_ID and sender.isalnum() and sender.isascii()
            ):
                return sender, reader, sealed, signature
    except ValueError as error:
        raise Refusal("neighbour.damaged") from error
    raise Refusal("neighbour.damaged")


def _signed(sender: str, reader: str, sealed: bytes) -> bytes:
    return f"tasuki guests 1 from {sender} to {reader}\0".encode() + sealed
