"""XML from strangers: decoding it as it was saved, and reading it by local names."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import cache, lru_cache
from typing import TypeVar

from lxml import etree

from kit.alerts.message import JST
from kit.words import Refusal, typed

Element = etree._Element
T = TypeVar("T")

# JMA's largest telegram is a little over 4 MiB. The limit holds after gzip too.
MAX_BYTES = 16 * 1024 * 1024
MAX_DEPTH = 256  # libxml2's own
MAX_TEXT_MEGABYTES = 10  # likewise, for one element
# Each takes some 150 bytes once parsed. JMA's largest telegram has a fifth as many.
MAX_TAGS = 1_000_000
# Outside these years, adding a lifetime or an offset can overflow.
_YEARS = range(1900, 9000)

_MIDNIGHT = re.compile("T24:00:00")
_GZIP = b"\x1f\x8b"
_DECLARATION = re.compile(r"<\?xml\s[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
# Files labelled Shift_JIS are written on Windows, and hold its extra kanji such as 髙.
_WINDOWS_JAPANESE = {"shift_jis", "shift-jis", "sjis", "x-sjis", "windows-31j", "ms932"}
_PLAIN_UTF8 = re.compile(rb"""<\?xml\s[^>]*encoding\s*=\s*["']utf-8["']""", re.IGNORECASE)


def parse(data: bytes) -> Element:
    if data.startswith(_GZIP):
        data = _unzip(data)
    if len(data) > MAX_BYTES:
        raise Refusal("file.too_large", megabytes=MAX_BYTES // 2**20)
    if len(data) > MAX_TAGS and data.count(b"<") > MAX_TAGS:
        raise Refusal("alert.too_many_tags", limit=MAX_TAGS)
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


def name(element: Element) -> str:
    return _local_name(str(element.tag))


def find(element: Element, path: str) -> Element | None:
    if "/" not in path:  # twice as fast
        return next(element.iterchildren(_any_namespace(path)), None)
    return element.find(_any_namespace(path))


def find_all(element: Element, path: str) -> list[Element]:
    return element.findall(_any_namespace(path))


def text(element: Element, path: str) -> str:
    found = find(element, path)
    return "" if found is None else all_text(found)


def all_text(element: Element) -> str:
    return ("".join(element.itertext()) if len(element) else element.text or "").strip()


def fields(element: Element, *only: str) -> dict[str, str]:
    """The children's own text by local name, in one pass. Of namesakes, the last stands."""
    children = element.iterchildren(*_any_namespaces(only)) if only else element
    return {_local_name(str(child.tag)): (child.text or "").strip() for child in children}


class Section:
    """One element's simple children, read once. A refusal names the whole path."""

    def __init__(self, parent: Element, path: str = "") -> None:
        element = find(parent, path) if path else parent
        self._fields = {} if element is None else fields(element)
        self._prefix = f"{path}/" if path else ""

    def text(self, field: str) -> str:
        return self._fields.get(field, "")

    def required(self, field: str) -> str:
        if value := self.text(field):
            return value
        raise Refusal("alert.missing", element=self._prefix + field)

    def choice(self, field: str, choices: Mapping[str, T]) -> T:
        """`choices` are in lower case, since senders' case varies."""
        if (value := self.required(field)).lower() not in choices:
            raise Refusal("alert.bad_value", element=self._prefix + field, value=value)
        return choices[value.lower()]

    def time(self, field: str) -> datetime:
        return parse_time(self.required(field), self._prefix + field)

    def optional_time(self, field: str) -> datetime | None:
        return self.time(field) if self.text(field) else None

    def time_if_readable(self, field: str) -> datetime | None:
        """For a time that is not worth losing a warning over."""
        try:
            return self.optional_time(field)
        except Refusal:
            return None


def required(element: Element, path: str) -> str:
    if value := text(element, path):
        return value
    raise Refusal("alert.missing", element=path)


def parse_time(value: str, path: str) -> datetime:
    # XML Schema lets a day end at 24:00:00.
    written, days = _MIDNIGHT.subn("T00:00:00", value)
    try:
        moment = datetime.fromisoformat(written)
    except ValueError as error:
        raise Refusal("alert.bad_value", element=path, value=value) from error
    if moment.year not in _YEARS:
        raise Refusal("alert.bad_value", element=path, value=value)
    return (moment if moment.tzinfo else moment.replace(tzinfo=JST)) + timedelta(days)


def format_time(moment: datetime) -> str:
    return moment.astimezone(JST).isoformat(timespec="seconds")


def add(parent: Element, namespace: str, tag: str, value: str | datetime | None = None) -> Element:
    """Append a child. One whose value is empty is left out, as L-Alert asks."""
    if isinstance(value, datetime):
        value = format_time(value)
    child = etree.SubElement(parent, f"{{{namespace}}}{tag}")
    child.text = value
    if value == "":
        parent.remove(child)
    return child


def serialise(root: Element) -> bytes:
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


@lru_cache(maxsize=1024)
def _local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


@cache
def _any_namespace(path: str) -> str:
    return "/".join(step if step in ("", ".", "*") else f"{{*}}{step}" for step in path.split("/"))


@cache
def _any_namespaces(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(map(_any_namespace, names))


def _as_utf8(data: bytes) -> bytes:
    text = _decode(data)
    if not text.lstrip().startswith("<"):
        raise Refusal("alert.not_xml" if text.strip() else "file.empty")
    # Blank lines keep their place, so that a line number in an error is the file's own.
    return (_DECLARATION.sub("", text, 1) if text.lstrip().startswith("<?xml") else text).encode()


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
