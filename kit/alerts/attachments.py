"""Attachments as EDXL and CAP both describe them: inline, or by a link."""

import base64
import hashlib
import re

from kit.alerts.message import Attachment

# The text names the bytes, which travel apart.
URI_PREFIX = "tasuki:sha256:"
_DIGESTS = {40: "sha1", 64: "sha256"}
# What a browser may be given to show or play: none of these can hold a script.
PICTURES = ("image/png", "image/jpeg", "image/gif", "image/webp")
SOUNDS = (
    "audio/x-wav",
    "audio/wav",
    "audio/mpeg",
    "audio/ogg",
    "audio/x-flac",
    "audio/mp4",
    "audio/m4a",
)
SERVED = (*PICTURES, *SOUNDS)


def of(name: str, media_type: str, data: bytes) -> Attachment:
    sha256 = hashlib.sha256(data).hexdigest()
    return Attachment(name, media_type, len(data), sha256, URI_PREFIX + sha256)


def read(name: str, parts: dict[str, str], inline: str, contents: dict[str, bytes]) -> Attachment:
    """Bytes that are inline and whole are added to `contents`. A message is whole without them."""
    media_type, uri = parts.get("mimeType", ""), parts.get("uri", "")
    if data := _decode(inline, parts.get("digest", "").lower()):
        attachment = of(name, media_type, data)
        contents[attachment.sha256] = data
        return attachment
    size = parts.get("size", "")
    named = re.fullmatch(f"{URI_PREFIX}([0-9a-f]{{64}})", uri)
    known_size = int(size) if re.fullmatch("[0-9]{1,12}", size) else None
    return Attachment(name, media_type, known_size, named[1] if named else "", uri)


def _decode(inline: str, digest: str) -> bytes:
    try:
        data = base64.b64decode(inline)
    except ValueError:
        return b""
    algorithm = _DIGESTS.get(len(digest))
    return b"" if algorithm and hashlib.new(algorithm, data).hexdigest() != digest else data
