"""An object as it goes on air: gzip (RFC 1952), with a sleeve in its header's extra field.

The sleeve is what a Tasuki node needs beside the content. Any other receiver passes over it.
"""

import struct
import zlib
from dataclasses import dataclass
from typing import get_args

from kit.words import inflating

_HEADER = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff"  # deflate, with an extra field and no time
_SLEEVE_ID = b"Tk"
# Larger contents are pictures and sound, which gain little from an effort that delays the text.
_THOROUGH_BYTES = 256 * 1024


@dataclass(frozen=True)
class Packed:
    data: bytes
    content_size: int


def pack(content: bytes, sleeve: bytes = b"") -> Packed:
    extra = struct.pack("<H2sH", len(sleeve) + 4, _SLEEVE_ID, len(sleeve)) + sleeve
    deflated = zlib.compress(content, 9 if len(content) <= _THOROUGH_BYTES else 1, -zlib.MAX_WBITS)
    trailer = struct.pack("<II", zlib.crc32(content), len(content))
    return Packed(_HEADER + extra + deflated + trailer, len(content))


def unpack(data: bytes, max_bytes: int) -> tuple[bytes, bytes]:
    """Its content and its sleeve. What is not soundly packed, or is too large, comes back as it is.

    FLUTE's three encodings are told by trying them, since the FDT that names one may come late.
    """
    for framing in get_args(inflating.Framing):
        try:
            content = inflating.inflate(data, max_bytes, framing)
        except ValueError:
            continue
        if len(content) <= max_bytes:
            has_sleeve = data.startswith(_HEADER) and data[12:14] == _SLEEVE_ID
            return content, data[16 : 16 + int.from_bytes(data[14:16], "little")] * has_sleeve
    return data, b""
