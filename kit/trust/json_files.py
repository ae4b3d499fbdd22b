"""JSON files that people hand to each other. Each begins by saying its format and its version."""

import msgspec

from kit.words import Refusal, charsets


class Header(msgspec.Struct):
    format: str
    version: int


def encode(file: Header) -> bytes:
    return msgspec.json.format(msgspec.json.encode(file)) + b"\n"


def checked_text(
    data: bytes, format: str, newest: int, other: Refusal, unreadable: Refusal | None = None
) -> str:
    """However an editor saved it. `other` is raised for any other kind of file."""
    try:
        # Mail breaks long lines, and JSON needs no line ending anywhere.
        text = charsets.decode(data).replace("\n", "")
        header = msgspec.json.decode(text, type=Header)
    except (Refusal, ValueError, RecursionError) as error:
        raise unreadable or other from error
    if header.format != format:
        raise other
    if header.version > newest:
        raise Refusal("file.newer", version=header.version)
    return text
