"""XML from strangers: decoded as it was saved, within limits, and with no entities."""

import codecs
import re
from contextlib import suppress

from lxml import etree

from kit.words import Refusal, charsets, inflating
from kit.words.inflating import GZIP_MARK

# JMA's largest telegram is a little over 4 MiB. The limit holds after gzip too.
MAX_BYTES = 16 * 1024 * 1024
MAX_DEPTH = 256  # libxml2's own
MAX_TEXT_MEGABYTES = 10  # likewise, for one element
# Each takes some 150 bytes once parsed. JMA's largest telegram has a fifth as many.
MAX_TAGS = 1_000_000

_TAIL_BYTES = 16
_DECLARATION = re.compile(r"\A(\s*+)<\?xml\s[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
_WINDOWS_NAMES = {"shift_jis", "shift-jis", "sjis", "x-sjis", "windows-31j", "ms932", "cp932"}
# The bytes show which of these a file is really in.
_TOLD_APART = {"utf-8", "utf-16", "utf-16-le", "utf-16-be", "ascii", "euc_jp", "iso2022_jp"}
_PLAIN_UTF8 = re.compile(rb"""<\?xml\s[^>]*encoding\s*=\s*["']utf-8["']""", re.IGNORECASE)


def parse(data: bytes, max_bytes: int = MAX_BYTES, max_tags: int = MAX_TAGS) -> etree._Element:
    if data.startswith(GZIP_MARK):
        data = _unzip(data, max_bytes)
    if len(data) > max_bytes:
        raise Refusal("file.too_large", megabytes=max_bytes // 2**20)
    if len(data) > max_tags and data.count(b"<") > max_tags:
        raise Refusal("alert.too_many_tags", limit=max_tags)
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True
    )
    try:
        root = _parsed(data, parser)
    except etree.XMLSyntaxError as error:
        if "depth" in error.msg:
            raise Refusal("alert.too_deep", limit=MAX_DEPTH) from error
        if "text node" in error.msg.lower():
            raise Refusal("alert.text_too_long", megabytes=MAX_TEXT_MEGABYTES) from error
        raise Refusal("alert.broken_xml", detail=error.msg) from error
    if root.getroottree().docinfo.doctype:
        raise Refusal("alert.doctype")
    return root


def _parsed(data: bytes, parser: etree.XMLParser) -> etree._Element:
    # Most files are what they say, and need no decoding by us.
    if _PLAIN_UTF8.match(data):
        with suppress(etree.XMLSyntaxError):
            return etree.fromstring(data, parser)
    return etree.fromstring(as_utf8(data), parser)


def as_utf8(data: bytes) -> bytes:
    """As any parser can read it, with no declaration that lies."""
    if data.startswith(GZIP_MARK) or _is_as_declared(data):
        return data
    if not (beginning := charsets.beginning(data)).startswith("<") and beginning:
        raise Refusal("alert.not_xml")
    if not (text := _decode(data)).strip():
        raise Refusal("file.empty")
    # Blank lines keep their place, so that a line number in an error is the file's own.
    return _DECLARATION.sub(r"\1", text).encode()


def is_legacy(data: bytes) -> bool:
    """Whether it is in an encoding that lacks some characters."""
    is_unicode = charsets.marked(data) or (_is_utf8(data) and b"\x1b" not in data)
    return not is_unicode and not data.startswith(GZIP_MARK)


def _is_as_declared(data: bytes) -> bool:
    is_whole = data[-_TAIL_BYTES:].rstrip().endswith(b">")
    return bool(_PLAIN_UTF8.match(data)) and is_whole and b"\x1b" not in data and _is_utf8(data)


def _unzip(data: bytes, max_bytes: int) -> bytes:
    try:
        return inflating.inflate(data, max_bytes)
    except ValueError as error:
        raise Refusal("alert.broken_gzip") from error


def _decode(data: bytes) -> str:
    declared = match[1].decode().lower() if (match := _DECLARED_ENCODING.match(data)) else "utf-8"
    if declared in _WINDOWS_NAMES:
        return charsets.decode(data, "cp932")
    if _is_utf8(data) and not data.isascii():
        return charsets.decode(data)
    try:
        if (encoding := codecs.lookup(declared).name) in _TOLD_APART:
            return charsets.decode(data, encoding if encoding == "euc_jp" else "")
        text = data.decode(encoding)
        text.encode()  # UTF-7, for one, can spell half a surrogate pair
    except (LookupError, UnicodeError) as error:
        raise Refusal("file.encoding", encoding=declared) from error
    return text


def _is_utf8(data: bytes) -> bool:
    try:
        codecs.utf_8_decode(data)
    except UnicodeDecodeError:
        return False
    return True
