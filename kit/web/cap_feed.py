"""`/cap.atom`: what is in force here, as an Atom feed (RFC 4287) of CAP alerts."""

import uuid
from copy import deepcopy
from datetime import datetime
from typing import NamedTuple
from urllib.parse import quote

from lxml import etree
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from kit.alerts import attachments, cap, xmlfile
from kit.node.messaging import exporting
from kit.node.messaging.in_force import Alert
from kit.node.messaging.news import News
from kit.web.site import Site

_ATOM = "http://www.w3.org/2005/Atom"
_CAP_TYPE = "application/cap+xml"


class _Drawn(NamedTuple):
    feed: bytes
    with_ended: bytes
    alerts: dict[str, bytes]


def routes(site: Site) -> list[Route]:
    def as_cap(alert: Alert, base: str, news: News) -> xmlfile.Element:
        """Its pictures and sounds are named by where this node serves them."""
        root = exporting.as_cap(site.shown, alert)
        served = {it.uri: it.sha256 for it in news.at_hand if it.media_type in attachments.SERVED}
        for uri in root.iter(f"{{{cap.NAMESPACE}}}uri"):
            if uri.text in served:
                uri.text = f"{base}attachments/{served[uri.text]}"
        return root

    def drawn(request: Request) -> _Drawn:
        base = site.url_for(request)

        # All from one reading of the news, or a feed could be kept that lacks the latest.
        def draw(news: News) -> _Drawn:
            every = [(it, as_cap(it, base, news)) for it in news.alerts]
            in_force = [it for it in every if it[0].state == "in_force"]
            return _Drawn(
                _feed(news, site.shown.id, base, "cap.atom", in_force),
                _feed(news, site.shown.id, base, "cap.atom?ended=1", every),
                {it.message.distribution_id: xmlfile.serialise(root) for it, root in every},
            )

        return site.once(("cap", base), draw)

    async def feed(request: Request) -> Response:
        it, with_ended = drawn(request), request.query_params.get("ended") == "1"
        return Response(it.with_ended if with_ended else it.feed, media_type="application/atom+xml")

    async def alert(request: Request) -> Response:
        if not (data := drawn(request).alerts.get(request.path_params["name"])):
            raise HTTPException(404)
        return Response(data, media_type=_CAP_TYPE)

    return [Route("/cap.atom", feed), Route("/cap/{name:path}.xml", alert)]


def _feed(
    news: News, node_id: str, base: str, path: str, listed: list[tuple[Alert, xmlfile.Element]]
) -> bytes:
    root = etree.Element(f"{{{_ATOM}}}feed", nsmap={None: _ATOM})
    _add(root, "id", _urn(node_id, path))
    _add(root, "title", news.roster.members[node_id].name)
    # When this was drawn: an entry that expires changes the feed, and leaves no time behind.
    _add(root, "updated", news.now.latest)
    _add(_add(root, "author"), "name", news.roster.town.name)
    _add(root, "link").attrib.update({"rel": "self", "href": base + path})
    for alert, document in listed:
        said, name = alert.wording("ja"), alert.message.distribution_id
        entry = _add(root, "entry")
        # Each revision is an entry of its own, since many readers fetch an ID only once.
        _add(entry, "id", _urn(name, alert.state))
        _add(entry, "title", said.title or "-")
        _add(entry, "updated", alert.message.issued)
        _add(entry, "summary", said.text or said.untranslated)
        link = {"rel": "alternate", "type": _CAP_TYPE, "href": f"{base}cap/{quote(name, '')}.xml"}
        _add(entry, "link").attrib.update(link)
        content = _add(entry, "content")
        content.set("type", "text/xml")
        content.append(deepcopy(document))
    return xmlfile.serialise(root)


def _add(parent: xmlfile.Element, tag: str, value: str | datetime | None = None) -> xmlfile.Element:
    return xmlfile.add(parent, _ATOM, tag, value)


def _urn(*names: str) -> str:
    return uuid.uuid5(uuid.NAMESPACE_URL, ":".join(("tasuki", *names))).urn
