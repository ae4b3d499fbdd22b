"""The name of a Bluetooth tag, from what it broadcasts or from what someone types.

    iBeacon, company 0x004C:        02 15 | UUID (16) | major (2) | minor (2) | power (1)
    Eddystone-UID, service 0xFEAA:  00 | power (1) | namespace (10) | instance (6) | spare (0 or 2)

The names are `ibeacon:UUID:MAJOR:MINOR` and `eddystone:NAMESPACE:INSTANCE`, in lower case, with
major and minor in decimal. An address is no name, since devices change theirs.
"""

import re
import struct
from collections.abc import Mapping
from uuid import UUID

from kit.words import Refusal, typed

_APPLE = 0x004C
_IBEACON_START = b"\x02\x15"
_IBEACON = struct.Struct(">2x16sHHx")
_EDDYSTONE = "0000feaa-0000-1000-8000-00805f9b34fb"
_UID_START = b"\x00"
_UID = struct.Struct(">2x10s6s")

_LARGEST_NUMBER = 0xFFFF
_LONGEST_TEXT = 200  # twice a tag with every label spelt out
_QUOTED = 80  # how much of a bad one is said back

_DASH = re.compile("[\u2010-\u2015\u2212ー]")  # what an IME or a word processor makes of a hyphen
_MINOR_FIRST = re.compile(r"(minor|マイナ-?)(.*?)(major|メジャ-?)(.*)", re.DOTALL)
_LABEL = re.compile(
    r"i?beacon|eddystone|proximity|u?uid|major|minor|name ?space|instance|[nb]?id"
    r"|メジャ-?|マイナ-?|ネ-ムスペ-ス|名前空間|インスタンス|値"
)
_PUNCTUATION = re.compile(r"""[\s,;:/|=_#(){}<>\[\]"'、・-]+""")
# These match text in which each run of punctuation has become one space.
_BYTE = "(?:(?:0x)?[0-9a-f]{2} ?)"
_NUMBER = "(0x[0-9a-f]+|[0-9]+)"
_UUID_AND_NUMBERS = re.compile(f"({_BYTE}{{16}}) {_NUMBER} {_NUMBER}")
_BYTES = re.compile(f"{_BYTE}+")
_UID_HALVES = re.compile("(0x)?[0-9a-f]{20} (0x)?[0-9a-f]{12}")
_ADDRESS_BYTES = 6


def tags_in(manufacturer_data: Mapping[int, bytes], service_data: Mapping[str, bytes]) -> list[str]:
    """The tags that one advertisement names. Services are keyed by their whole UUID."""
    tags = []
    frame = manufacturer_data.get(_APPLE, b"")
    if frame.startswith(_IBEACON_START) and len(frame) >= _IBEACON.size:
        tags.append(_ibeacon(*_IBEACON.unpack_from(frame)))
    frame = service_data.get(_EDDYSTONE, b"")
    if frame.startswith(_UID_START) and len(frame) >= _UID.size:
        tags.append(_eddystone(*_UID.unpack_from(frame)))
    return tags


def parse(text: str) -> str:
    """A tag as its label, its maker's app or a spreadsheet spells it."""
    quoted = typed.printable(text.strip()[:_QUOTED])
    if len(text.strip()) > _LONGEST_TEXT:
        raise Refusal("device.tag_unreadable", text=quoted)
    folded = _DASH.sub("-", typed.half_width(text).lower())
    in_order = _MINOR_FIRST.sub(r"\3\4 \1\2", folded)
    bare = _PUNCTUATION.sub(" ", _LABEL.sub(" ", in_order)).strip()
    says_eddystone = re.search("eddystone|name ?space|ネ-ムスペ-ス|名前空間", folded)

    if not says_eddystone and (found := _UUID_AND_NUMBERS.fullmatch(bare)):
        major, minor = (int(number, 16 if "x" in number else 10) for number in found.group(2, 3))
        if max(major, minor) > _LARGEST_NUMBER:
            raise Refusal("device.tag_number", text=quoted)
        return _ibeacon(_bytes(found[1]), major, minor)
    data = _bytes(bare) if _BYTES.fullmatch(bare) else b""
    if len(data) == 16:
        # As long as a UUID alone, which a whole batch of iBeacons shares.
        if says_eddystone or _UID_HALVES.fullmatch(bare):
            return _eddystone(data[:10], data[10:])
        raise Refusal("device.tag_incomplete", text=quoted)
    if len(data) == _ADDRESS_BYTES and not says_eddystone:
        raise Refusal("device.tag_address", text=quoted)
    raise Refusal("device.tag_unreadable", text=quoted)


def _bytes(digits: str) -> bytes:
    return bytes.fromhex(digits.replace("0x", ""))


def _ibeacon(uuid: bytes, major: int, minor: int) -> str:
    return f"ibeacon:{UUID(bytes=uuid)}:{major}:{minor}"


def _eddystone(namespace: bytes, instance: bytes) -> str:
    return f"eddystone:{namespace.hex()}:{instance.hex()}"
