"""Reading XML by local names, and writing it."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import cache, lru_cache
from typing import TypeVar

from lxml import etree

from kit.alerts.message import JST
from kit.words import Refusal, safe_xml

Element = etree._Element
T = TypeVar("T")

parse = safe_xml.parse
MAX_BYTES = safe_xml.MAX_BYTES
MAX_TAGS = safe_xml.MAX_TAGS
# Outside these years, adding a lifetime or an offset can overflow.
_YEARS = range(1900, 9000)

_MIDNIGHT = re.compile("T24:00:00")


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
