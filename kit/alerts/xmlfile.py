"""XML from strangers: decoding it as it was saved, and reading it by local names."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Mapping
from datetime import datetime
from functools import cache
from typing import TypeVar

from lxml import etree

from kit.alerts.message import JST
from kit.words import Refusal, typed

Element = etree._Element
T = TypeVar("T")

# JMA's largest telegram is a little over 4 MiB. The limit holds after gzip too.
MAX_BYTES = 16 * 1024 * 1024
# Outside these years, adding a lifetime or an offset can overflow.
_YEARS = range(1900, 9000)

_GZIP = b"\x1f\x8b"
_DECLARATION = re.compile(r"<\?xml\s[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
# Files labelled Shift_JIS are written on Windows, and hold its extra kanji such as 髙.
_WINDOWS_JAPANESE = {"shift_jis", "shift-jis", "sjis", "x-sjis", "windows-31j", "ms932"}


def parse(data: bytes) -> Element:
    if data.startswith(_GZIP):
        data = _unzip(data)
    if len(data) > MAX_BYTES:
        raise Refusal("file.too_large", megabytes=MAX_BYTES // 2**20)
    text = _decode(data)
    if not text.lstrip().startswith("<"):
        raise Refusal("alert.not_xml" if text.strip() else "file.empty")
    # Blank lines keep their place, so that a line number in an error is the file's own.
    text = _DECLARATION.sub("", text, count=1) if text.lstrip().startswith("<?xml") else text
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True
    )
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        raise Refusal("alert.broken_xml", detail=error.msg) from error
    if root.getroottree().docinfo.doctype:
        raise Refusal("alert.doctype")
    return root


def name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def find(element: Element, path: str) -> Element | None:
    return element.find(_any_namespace(path))


def find_all(element: Element, path: str) -> list[Element]:
    return element.findall(_any_namespace(path))


def text(element: Element, path: str) -> str:
    found = find(element, path)
    return "" if found is None else "".join(found.itertext()).strip()


def required(element: Element, path: str) -> str:
    if value := text(element, path):
        return value
    raise Refusal("alert.missing", element=path)


def choice(element: Element, path: str, choices: Mapping[str, T]) -> T:
    value = required(element, path)
    if value not in choices:
        raise Refusal("alert.bad_value", element=path, value=value)
    return choices[value]


def time(element: Element, path: str) -> datetime:
    value = required(element, path)
    try:
        moment = datetime.fromisoformat(value)
    except ValueError as error:
        raise Refusal("alert.bad_value", element=path, value=value) from error
    if moment.year not in _YEARS:
        raise Refusal("alert.bad_value", element=path, value=value)
    return moment if moment.tzinfo else moment.replace(tzinfo=JST)


def optional_time(element: Element, path: str) -> datetime | None:
    return time(element, path) if text(element, path) else None


def add(parent: Element, namespace: str, tag: str, value: str | datetime | None = None) -> Element:
    """Append a child. One whose value is empty is left out, as L-Alert asks."""
    if isinstance(value, datetime):
        value = value.astimezone(JST).isoformat(timespec="seconds")
    child = etree.SubElement(parent, f"{{{namespace}}}{tag}")
    child.text = value
    if value == "":
        parent.remove(child)
    return child


@cache
def _any_namespace(path: str) -> str:
    return "/".join(step if step in ("", ".", "*") else f"{{*}}{step}" for step in path.split("/"))


def _unzip(data: bytes) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except (EOFError, OSError, zlib.error) as error:
        raise Refusal("alert.broken_gzip") from error


def _decode(data: bytes) -> str:
    declared = match[1].decode().lower() if (match := _DECLARED_ENCODING.match(data)) else "utf-8"
    # Editors change a file's encoding and leave its declaration, so the bytes speak first.
    encoding = typed.marked_encoding(data) or ("utf-8" if _is_utf8(data) else declared)
    try:
        return data.decode("cp932" if encoding in _WINDOWS_JAPANESE else encoding)
    except (LookupError, UnicodeError) as error:
        if not data.lstrip().startswith(b"<") and not typed.marked_encoding(data):
            raise Refusal("alert.not_xml") from error
        raise Refusal("file.encoding", encoding=encoding) from error


def _is_utf8(data: bytes) -> bool:
    try:
        codecs.utf_8_decode(data)
    except UnicodeDecodeError:
        return False
    return not data.isascii()
