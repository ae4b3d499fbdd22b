"""JMA's socket framing, in which a J-ALERT receiver hands telegrams on.

8 ASCII digits of length | 2 letters of type | data
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from kit.alerts.xmlfile import MAX_BYTES

_HEADER = re.compile(rb"([0-9]{8})([A-Za-z]{2})")
_HEADER_BYTES = 10
_CONTROL = b"EN"
# A binary header and a heading line may stand before the telegram.
_TELEGRAM = re.compile(rb"\x1f\x8b\x08|\xff\xfe<\0|\xfe\xff\0<|<\?xml|<[A-Za-z][\w:.-]{3,}[\s>]")
_LONGEST_HEADING = 256
# What no telegram holds: the start of another frame. Finding one means that the first was cut.
_NEXT_FRAME = re.compile(
    rb"00000003ENchk|[0-9]{8}[A-Za-z]{2}[^<]{0,%d}?(?:<\?xml|\x1f\x8b\x08)" % _LONGEST_HEADING
)


@dataclass(frozen=True)
class Frame:
    type: bytes
    data: bytes

    @property
    def telegram(self) -> bytes | None:
        """None for a control frame, which only shows that the line is alive."""
        if self.type == _CONTROL or not self.data:
            return None
        found = _TELEGRAM.search(self.data, 0, _LONGEST_HEADING)
        return self.data[found.start() :] if found else self.data

    @property
    def reply(self) -> bytes:
        is_health_check = (self.type, self.data) == (_CONTROL, b"chk")
        return encode(Frame(_CONTROL, b"CHK")) if is_health_check else b""


def encode(frame: Frame) -> bytes:
    return b"%08d%b%b" % (len(frame.data), frame.type, frame.data)


class Reader:
    """Finds frames in a stream, and finds its place again after noise."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._searched = 0  # how far the frame being read is known to hold no other
        self.skipped = 0  # bytes that were in no frame

    def read(self, data: bytes) -> Iterator[Frame]:
        self._buffer += data
        while found := _HEADER.search(self._buffer):
            length, frame_type = int(found[1]), bytes(found[2])
            if length > MAX_BYTES:
                self._skip(found.end())
                continue
            self._skip(found.start())
            end = _HEADER_BYTES + length
            if len(self._buffer) < end:
                if not self._is_cut():
                    return
                self._skip(_HEADER_BYTES)
                continue
            frame = Frame(frame_type, bytes(self._buffer[_HEADER_BYTES:end]))
            del self._buffer[:end]
            self._searched = 0
            yield frame
        self._skip(max(0, len(self._buffer) - _HEADER_BYTES))

    def give_up(self) -> Iterator[Frame]:
        """The rest of this frame is not coming. Whole ones may lie in what it took for its data."""
        while self._buffer:
            self._skip(min(_HEADER_BYTES, len(self._buffer)))
            yield from self.read(b"")

    def look_inside(self, frame: Frame) -> None:
        """A frame that was cut short swallows the start of the next: search its data again."""
        if found := _HEADER.search(frame.data):
            self._buffer[:0] = frame.data[found.start() :]

    def _is_cut(self) -> bool:
        """On a busy line, waiting for the missing bytes would hold back the next warning."""
        own = _TELEGRAM.search(self._buffer, _HEADER_BYTES, _HEADER_BYTES + _LONGEST_HEADING)
        start = max(own.end() if own else _HEADER_BYTES, self._searched - 2 * _LONGEST_HEADING)
        self._searched = len(self._buffer)
        return bool(_NEXT_FRAME.search(self._buffer, start))

    def _skip(self, count: int) -> None:
        if count:
            self._searched = 0
        self.skipped += count
        del self._buffer[:count]
