"""A notice's description. Its few allowed tags come as elements or as escaped text."""

import html
import re

import nh3
from lxml import etree

from kit.alerts import xmlfile as xml

_TAGS = ("h2", "br", "a", "ul", "ol", "li", "dl", "dt", "dd", "u")
_BREAKS = ("br", "h2", "li", "dt", "dd")
_TAG = re.compile(rf"</?({'|'.join(_TAGS)})(?:\s[^<>]*)?/?>", re.IGNORECASE)
# Parsing deeply nested lists takes quadratic time. A notice with more is shown as plain lines.
_MOST_TAGS = 2000
_CLEANER = nh3.Cleaner(
    tags=set(_TAGS),
    attributes={"*": set(), "a": {"href"}},
    url_schemes={"http", "https", "tel", "mailto"},
    url_relative="deny",
)


def plain(description: xml.Element) -> str:
    """With its tags as lines."""

    def untag(found: re.Match[str]) -> str:
        is_closing, name = found[0].startswith("</"), found[1].lower()
        return "\n" if name in (("h2",) if is_closing else _BREAKS) else ""

    return html.unescape(_TAG.sub(untag, _written(description))).strip()


def markup(description: xml.Element) -> str:
    """HTML that is safe in a page. Any other tag stays text. Empty if lines would say as much."""
    written = _written(description).strip()
    names = [name.lower() for name in _TAG.findall(written)]
    if set(names) <= {"br"} or len(names) > _MOST_TAGS:
        return ""
    escaped = re.sub(
        f"{_TAG.pattern}|<", lambda it: it[0] if it[1] else "&lt;", written, flags=re.I
    )
    return _CLEANER.clean(escaped)


def _written(description: xml.Element) -> str:
    """With allowed elements spelled as tags, and only the text of any other."""
    pieces = []
    for event, element in etree.iterwalk(description, ("start", "end")):
        name = xml.name(element).lower()
        if event == "start":
            link = f' href="{html.escape(element.get("href", ""))}"' if name == "a" else ""
            pieces += [f"<{name}{link}>" if name in _TAGS else "", element.text or ""]
        elif element is not description:
            pieces += [f"</{name}>" if name in _TAGS and name != "br" else "", element.tail or ""]
    return "".join(pieces)
