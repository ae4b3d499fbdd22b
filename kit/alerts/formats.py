"""Telling formats apart by their content, whatever wraps them."""

from collections.abc import Callable, Iterator
from functools import partial

from kit.alerts import cap
from kit.alerts import xmlfile as xml
from kit.alerts.jma import telegram
from kit.alerts.lalert import envelope
from kit.alerts.message import Message
from kit.alerts.reading import Reading
from kit.words import Refusal

MAX_MESSAGES = 1000
_EDXL_2 = "edxlDistribution"


def read(root: xml.Element) -> Message:
    """The first message."""
    return _readers(root)[0]().message


def read_each(root: xml.Element) -> Iterator[Reading | Refusal]:
    """Every message. One that cannot be read does not stop the rest."""
    readers = _readers(root)
    for number, reader in enumerate(readers, start=1):
        try:
            yield reader()
        except Refusal as refusal:
            several = len(readers) > 1
            yield Refusal("alert.nth", number=number, cause=refusal.phrase) if several else refusal


def _readers(root: xml.Element) -> list[Callable[[], Reading]]:
    readers = list(_find(root))
    if not readers:
        raise Refusal("alert.other_format", root=xml.name(root))
    if len(readers) > MAX_MESSAGES:
        raise Refusal("alert.too_many", limit=MAX_MESSAGES)
    return readers


def _find(element: xml.Element) -> Iterator[Callable[[], Reading]]:
    name = xml.name(element)
    if name == envelope.ROOT:
        alerts = envelope.alerts_in(element)
        yield from [partial(envelope.read_alert, element, it) for it in alerts] or [
            partial(envelope.read, element)
        ]
    elif name == cap.ROOT:
        yield partial(cap.read, element)
    elif name == _EDXL_2:
        raise Refusal("alert.edxl_2")
    elif telegram.is_telegram(element):
        yield lambda: Reading(telegram.read(element), element)
    else:
        # SOAP, or a list of alerts.
        for child in element.iterchildren("{*}*"):
            yield from _find(child)
