"""XML from strangers: decoded as it was saved, within limits, and with no entities."""

import codecs
import gzip
import io
import re
import zlib

from lxml import etree

from kit.words import Refusal, typed

# JMA's largest telegram is a little over 4 MiB. The limit holds after gzip too.
MAX_BYTES = 16 * 1024 * 1024
MAX_DEPTH = 256  # libxml2's own
MAX_TEXT_MEGABYTES = 10  # likewise, for one element
# Each takes some 150 bytes once parsed. JMA's largest telegram has a fifth as many.
MAX_TAGS = 1_000_000

_GZIP = b"\x1f\x8b"
_DECLARATION = re.compile(r"<\?xml\s[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
# Files labelled Shift_JIS are written on Windows, and hold its extra kanji such as 髙.
_WINDOWS_JAPANESE = {"shift_jis", "shift-jis", "sjis", "x-sjis", "windows-31j", "ms932"}
_PLAIN_UTF8 = re.compile(rb"""<\?xml\s[^>]*encoding\s*=\s*["']utf-8["']""", re.IGNORECASE)


def parse(data: bytes, max_bytes: int = MAX_BYTES, max_tags: int = MAX_TAGS) -> etree._Element:
    if data.startswith(_GZIP):
        data = _unzip(data, max_bytes)
    if len(data) > max_bytes:
        raise Refusal("file.too_large", megabytes=max_bytes // 2**20)
    if len(data) > max_tags and data.count(b"<") > max_tags:
        raise Refusal("alert.too_many_tags", limit=max_tags)
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True
    )
    try:
        # Most files are what they say, and need no decoding by us.
        root = etree.fromstring(data if _PLAIN_UTF8.match(data) else _as_utf8(data), parser)
    except etree.XMLSyntaxError as error:
        _as_utf8(data)  # a wrong encoding is the better cause to give
        if "depth" in error.msg:
            raise Refusal("alert.too_deep", limit=MAX_DEPTH) from error
        if "text node" in error.msg.lower():
            raise Refusal("alert.text_too_long", megabytes=MAX_TEXT_MEGABYTES) from error
        raise Refusal("alert.broken_xml", detail=error.msg) from error
    if root.getroottree().docinfo.doctype:
        raise Refusal("alert.doctype")
    return root


def _as_utf8(data: bytes) -> bytes:
    text = _decode(data)
    if not text.lstrip().startswith("<"):
        raise Refusal("alert.not_xml" if text.strip() else "file.empty")
    # Blank lines keep their place, so that a line number in an error is the file's own.
    return (_DECLARATION.sub("", text, 1) if text.lstrip().startswith("<?xml") else text).encode()


def _unzip(data: bytes, max_bytes: int) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_bytes + 1)
    except (EOFError, OSError, zlib.error) as error:
        raise Refusal("alert.broken_gzip") from error


def _decode(data: bytes) -> str:
    declared = match[1].decode().lower() if (match := _DECLARED_ENCODING.match(data)) else "utf-8"
    # Editors change a file's encoding and leave its declaration, so the bytes speak first.
    encoding = typed.marked_encoding(data) or ("utf-8" if _is_utf8(data) else declared)
    try:
        text = data.decode("cp932" if encoding in _WINDOWS_JAPANESE else encoding)
        text.encode()  # UTF-7, for one, can spell half a surrogate pair
    except (LookupError, UnicodeError) as error:
        if not data.lstrip().startswith(b"<") and not typed.marked_encoding(data):
            raise Refusal("alert.not_xml") from error
        raise Refusal("file.encoding", encoding=encoding) from error
    return text


def _is_utf8(data: bytes) -> bool:
    try:
        codecs.utf_8_decode(data)
    except UnicodeDecodeError:
        return False
    return not data.isascii()
