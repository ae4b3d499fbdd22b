"""Telling formats apart by their content."""

from kit.alerts import edxl, jma
from kit.alerts import xmlfile as xml
from kit.alerts.message import Message
from kit.words import Refusal


def read(root: xml.Element) -> Message:
    if xml.name(root) == edxl.ROOT:
        return edxl.read(root)
    if jma.is_telegram(root):
        return jma.read(root)
    raise Refusal("alert.other_format", root=xml.name(root))
