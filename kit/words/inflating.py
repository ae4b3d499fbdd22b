"""Inflating what a stranger has packed, in bounded memory and time."""

import re
import zlib
from typing import Literal

Framing = Literal["gzip", "zlib", "deflate"]

GZIP_MARK = b"\x1f\x8b"
# One gzip file may be several, end to end. bgzip makes the most: some 260 of 16 MiB.
MOST_MEMBERS = 4096

_WINDOW_BITS: dict[Framing, int] = {"gzip": 31, "zlib": 15, "deflate": -15}
# zlib copies all that it was given beyond a member's end.
_PIECE_BYTES = 16 * 1024
_PADDING = re.compile(rb"\0*+")


def inflate(data: bytes, max_bytes: int, framing: Framing = "gzip") -> bytes:
    """Of more than `max_bytes`, only one byte more. Raises ValueError unless it is sound."""
    content, at = bytearray(), 0
    for _ in range(MOST_MEMBERS if framing == "gzip" else 1):
        inflater = zlib.decompressobj(_WINDOW_BITS[framing])
        while not inflater.eof:
            if not (piece := data[at : at + _PIECE_BYTES]):
                raise ValueError("cut short")
            try:
                content += inflater.decompress(piece, max_bytes + 1 - len(content))
            except zlib.error as error:
                raise ValueError(str(error)) from error
            if len(content) > max_bytes:
                return bytes(content)
            at += len(piece) - len(inflater.unused_data)
        if (at := _after_padding(data, at)) == len(data):
            return bytes(content)
    raise ValueError("more follows its end")


def _after_padding(data: bytes, at: int) -> int:
    padding = _PADDING.match(data, at)
    return padding.end() if padding else at
