"""`/cap.atom`: what is in force here, as an Atom feed (RFC 4287) of CAP alerts."""

import uuid
from copy import deepcopy
from datetime import datetime
from urllib.parse import quote

from lxml import etree
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from kit.alerts import attachments, cap, xmlfile
from kit.node import exporting
from kit.node.in_force import Alert
from kit.node.news import News
from kit.web.site import Site

_ATOM = "http://www.w3.org/2005/Atom"
_CAP_TYPE = "application/cap+xml"


def routes(site: Site) -> list[Route]:
    def as_cap(alert: Alert, base: str, news: News) -> xmlfile.Element:
        """Its pictures and sounds are named by where this node serves them."""
        root = exporting.as_cap(site.node, alert)
        served = {it.uri: it.sha256 for it in news.at_hand if it.media_type in attachments.SERVED}
        for uri in root.iter(f"{{{cap.NAMESPACE}}}uri"):
            if uri.text in served:
                uri.text = f"{base}attachments/{served[uri.text]}"
        return root

    def documents(base: str) -> dict[str, tuple[Alert, xmlfile.Element]]:
        return site.once(
            ("cap", base),
            lambda news: {
                it.message.distribution_id: (it, as_cap(it, base, news)) for it in news.alerts
            },
        )

    async def feed(request: Request) -> Response:
        base, with_ended = site.url_for(request), request.query_params.get("ended") == "1"
        listed = [it for it in documents(base).values() if with_ended or it[0].state == "in_force"]
        data = site.once(
            ("atom", base, with_ended),
            lambda news: _feed(news, site.node.id, base, listed, with_ended),
        )
        return Response(data, media_type="application/atom+xml")

    async def alert(request: Request) -> Response:
        if not (found := documents(site.url_for(request)).get(request.path_params["name"])):
            raise HTTPException(404)
        return Response(xmlfile.serialise(found[1]), media_type=_CAP_TYPE)

    return [Route("/cap.atom", feed), Route("/cap/{name:path}.xml", alert)]


def _feed(
    news: News, node_id: str, base: str, listed: list[tuple[Alert, xmlfile.Element]], ended: bool
) -> bytes:
    root, path = (
        etree.Element(f"{{{_ATOM}}}feed", nsmap={None: _ATOM}),
        "cap.atom" + "?ended=1" * ended,
    )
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
