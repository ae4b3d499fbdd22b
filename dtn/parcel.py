"""Many bundles in one file, for a carrier that can only download and upload.

    "TASUKI" version:2, then for each bundle: length:4 bundle, and last a length of 0

The urgent come first, so a file that was cut short still delivers what matters most.
"""

from collections.abc import Iterable, Iterator
from enum import StrEnum

from dtn.bundle import Bundle, encode

VERSION = 1
_MAGIC = b"TASUKI"
_HEADER = _MAGIC + VERSION.to_bytes(2)
_LENGTH_BYTES = 4
# Enough for the file's own bytes, or for one bundle's length and the growth of its age.
OVERHEAD_BYTES = 16


class Fault(StrEnum):
    FOREIGN = "foreign"
    NEWER = "newer"
    TRUNCATED = "truncated"


class ParcelError(Exception):
    def __init__(self, fault: Fault) -> None:
        super().__init__(fault)
        self.fault = fault


def pack(bundles: Iterable[Bundle]) -> bytes:
    parts = (len(data).to_bytes(_LENGTH_BYTES) + data for data in map(encode, bundles))
    return b"".join([_HEADER, *parts, bytes(_LENGTH_BYTES)])


def unpack(data: bytes) -> Iterator[bytes]:
    """Each bundle's bytes. A ParcelError comes after all that are whole."""
    if len(data) < len(_HEADER) or not data.startswith(_MAGIC):
        raise ParcelError(Fault.FOREIGN)
    if not data.startswith(_HEADER):
        raise ParcelError(Fault.NEWER)
    end = len(_HEADER)
    while True:
        start = end + _LENGTH_BYTES
        end = start + int.from_bytes(data[end:start])
        if end > len(data):
            raise ParcelError(Fault.TRUNCATED)
        if end == start:
            return
        yield data[start:end]
