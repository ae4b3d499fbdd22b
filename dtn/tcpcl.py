"""The messages of the TCP convergence layer, version 4 (RFC 9174). Numbers are big-endian.

contact header  "dtn!" version:1 flags:1
XFER_SEGMENT    01 flags:1 transfer:8 [extensions, if it starts one] length:8 data
XFER_ACK        02 flags:1 transfer:8 length:8
XFER_REFUSE     03 reason:1 transfer:8
KEEPALIVE       04
SESS_TERM       05 flags:1 reason:1
MSG_REJECT      06 reason:1 type:1
SESS_INIT       07 keepalive:2 segment MRU:8 transfer MRU:8 length:2 node ID, extensions

extensions      length:4, then for each: flags:1 type:2 length:2 value
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

MAGIC = b"dtn!"
VERSION = 4
CAN_TLS = 0x01
CONTACT_HEADER = MAGIC + bytes([VERSION, CAN_TLS])

END, START = 0x01, 0x02
# The most that we take in one segment. Nothing that we send comes near it.
SEGMENT_MRU = 256 * 1024

_REPLY = 0x01
_CRITICAL = 0x01
_TRANSFER_LENGTH = 0x0001  # the one extension that the RFC defines (section 5.2.5.1)
_MAX_EXTENSION_BYTES = 64 * 1024


class Refuse(IntEnum):
    COMPLETED = 1
    NO_RESOURCES = 2
    RETRANSMIT = 3
    NOT_ACCEPTABLE = 4
    EXTENSION_FAILURE = 5


class Terminate(IntEnum):
    UNKNOWN = 0
    IDLE_TIMEOUT = 1
    VERSION_MISMATCH = 2
    BUSY = 3
    CONTACT_FAILURE = 4
    RESOURCE_EXHAUSTION = 5


class Reject(IntEnum):
    TYPE_UNKNOWN = 1
    UNSUPPORTED = 2
    UNEXPECTED = 3


class RejectedError(Exception):
    def __init__(self, reason: Reject, kind: int) -> None:
        super().__init__(reason, kind)
        self.reply = MsgReject(reason, kind)


@dataclass(slots=True)
class Segment:
    flags: int
    transfer: int
    data: bytes
    is_understood: bool = True  # it has no critical extension that we do not know


@dataclass(slots=True)
class Ack:
    flags: int
    transfer: int
    length: int


@dataclass(slots=True)
class Refusal:
    reason: int
    transfer: int


@dataclass(slots=True)
class Keepalive:
    pass


@dataclass(slots=True)
class SessTerm:
    reason: int
    is_reply: bool = False


@dataclass(slots=True)
class MsgReject:
    reason: int
    kind: int


@dataclass(slots=True)
class SessInit:
    keepalive: int
    segment_mru: int
    transfer_mru: int
    node_id: str
    is_understood: bool = True


Message = Segment | Ack | Refusal | Keepalive | SessTerm | MsgReject | SessInit
_SEGMENT, _ACK, _REFUSE, _KEEPALIVE, _TERM, _REJECT, _INIT = range(1, 8)


def encode(message: Message) -> bytes:
    match message:
        case Segment(flags, transfer, data):
            head = struct.pack("!BBQ", _SEGMENT, flags, transfer)
            return head + bytes(4 if flags & START else 0) + len(data).to_bytes(8) + data
        case Ack(flags, transfer, length):
            return struct.pack("!BBQQ", _ACK, flags, transfer, length)
        case Refusal(reason, transfer):
            return struct.pack("!BBQ", _REFUSE, reason, transfer)
        case Keepalive():
            return bytes([_KEEPALIVE])
        case SessTerm(reason, is_reply):
            return bytes([_TERM, _REPLY if is_reply else 0, reason])
        case MsgReject(reason, kind):
            return bytes([_REJECT, reason, kind])
        case SessInit(keepalive, segment_mru, transfer_mru, node_id):
            name = node_id.encode()
            head = struct.pack("!BHQQH", _INIT, keepalive, segment_mru, transfer_mru, len(name))
            return head + name + bytes(4)


class _ShortError(Exception):
    """The rest has not come yet."""


class Reader:
    """Finds messages in a stream, however it is cut."""

    def __init__(self) -> None:
        self._data = b""
        self._at = 0

    @property
    def is_mid_message(self) -> bool:
        return self._at < len(self._data)

    def read(self, data: bytes) -> Iterator[Message]:
        self._data, self._at = self._data[self._at :] + data, 0
        while (start := self._at) < len(self._data):
            try:
                message = self._message()
            except _ShortError:
                self._at = start
                return
            yield message

    def _message(self) -> Message:
        [kind] = self._bytes(1)
        if kind == _SEGMENT:
            flags, transfer = self._numbers("!BQ")
            is_understood = not flags & START or self._extensions(kind, _TRANSFER_LENGTH)
            return Segment(flags, transfer, self._counted(kind, 8, SEGMENT_MRU), is_understood)
        if kind == _ACK:
            return Ack(*self._numbers("!BQQ"))
        if kind == _REFUSE:
            return Refusal(*self._numbers("!BQ"))
        if kind == _KEEPALIVE:
            return Keepalive()
        if kind == _TERM:
            flags, reason = self._bytes(2)
            return SessTerm(reason, bool(flags & _REPLY))
        if kind == _REJECT:
            return MsgReject(*self._bytes(2))
        if kind == _INIT:
            keepalive, segment_mru, transfer_mru, length = self._numbers("!HQQH")
            node_id = self._bytes(length).decode(errors="replace")
            return SessInit(keepalive, segment_mru, transfer_mru, node_id, self._extensions(kind))
        raise RejectedError(Reject.TYPE_UNKNOWN, kind)

    def _extensions(self, kind: int, *known: int) -> bool:
        """Whether all that are critical are known."""
        items, at, is_understood = self._counted(kind, 4, _MAX_EXTENSION_BYTES), 0, True
        while at + 5 <= len(items):
            flags, item_type, length = struct.unpack_from("!BHH", items, at)
            is_understood &= not flags & _CRITICAL or item_type in known
            at += 5 + length
        return is_understood and at == len(items)

    def _counted(self, kind: int, width: int, most: int) -> bytes:
        if (length := int.from_bytes(self._bytes(width))) > most:
            raise RejectedError(Reject.UNSUPPORTED, kind)
        return self._bytes(length)

    def _numbers(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self._bytes(struct.calcsize(layout)))

    def _bytes(self, count: int) -> bytes:
        start, self._at = self._at, self._at + count
        if self._at > len(self._data):
            raise _ShortError
        return self._data[start : self._at]
