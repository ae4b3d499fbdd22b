"""`/ferry`: the page that makes any phone a ferry. It works with no script."""

import logging
from collections.abc import Awaitable, Callable
from typing import TypeVar

from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route, request_response

from dtn import parcel
from kit.alerts.message import JST
from kit.node import failures
from kit.node.exchange import inbox, parcels
from kit.node.exchange.ferry import Exchange
from kit.node.gateway import homes
from kit.node.home import Node
from kit.web import limits, media
from kit.web.limits import Limited, Limits
from kit.web.site import Aside, Site
from kit.words import Phrase, phrase

T = TypeVar("T")

LIMITS = Limits(
    most_bytes=parcels.MAX_BYTES + 16 * 1024,  # with the form around it
    per_minute=10,
    per_minute_in_all=60,
    at_once=2,
    at_once_in_all=6,
    deadline_seconds=300,  # the largest file takes this long at about 1 Mbit/s
)
_REFUSED = {
    408: phrase("carry.too_slow"),
    413: phrase("carry.too_large", megabytes=parcels.MAX_BYTES // 2**20),
    429: phrase("carry.too_often"),
}
# Staff's words for a refusal name commands and IDs. A passer-by gets these.
_CAUSES = {
    **{f"carry.{fault}": f"carry.{fault}" for fault in parcel.Fault},
    **dict.fromkeys(inbox.NO_ROOM, "carry.full"),
    "ferry.other_town": "carry.other_town",
    "file.newer": "carry.newer",
}

_logger = logging.getLogger(__name__)


def routes(site: Site) -> list[Route]:
    node, worker = site.node, Aside(site.node)

    def page(status: int = 200, *notes: Phrase) -> Response:
        asks_town = homes.is_shared(node)
        html = site.draw("carry.html", notes=notes, is_good=status == 200, asks_town=asks_town).html
        return limits.reply(html, status)

    async def aside(work: Callable[[Node], T]) -> T | None:
        try:
            return await worker.run(work)
        except Exception as error:
            _logger.error("%s", failures.explain(error, node.home))
            return None

    async def show(_: Request) -> Response:
        return page()

    async def download(request: Request) -> Response:
        town = request.query_params.get("town", "")
        if (data := await aside(lambda own: parcels.pack(own, town))) is None:
            return page(503, phrase("carry.failed"))
        if not data:
            return page(400, phrase("carriers.no_such_town"))
        name = f"tasuki-{node.now().surely.astimezone(JST):%m%d-%H%M}-{node.id[:4]}.tasuki"
        headers = {
            "Content-Disposition": f'attachment; filename="{name}"',
            "Content-Length": str(len(data)),
        }
        return StreamingResponse(media.chunks(data), 200, headers, "application/octet-stream")

    async def upload(request: Request) -> Response:
        if not (data := await _uploaded(request)):
            return page(400, phrase("carry.no_file"))
        if (exchange := await aside(lambda own: parcels.take(own, data))) is None:
            return page(503, phrase("carry.failed"))
        return page(400 if exchange.refused else 200, *_notes(exchange))

    def limited(endpoint: Callable[[Request], Awaitable[Response]]) -> Limited:
        return Limited(
            request_response(endpoint),
            LIMITS,
            site.uptime_ms,
            lambda _, status: page(status, _REFUSED[status]),
        )

    return [
        Route("/ferry", show),
        Route("/ferry", limited(upload), methods=["POST"]),
        Route("/ferry/download", limited(download), methods=["GET"]),
    ]


async def _uploaded(request: Request) -> bytes:
    """A form's file, or the whole body, as `curl --data-binary` sends it."""
    try:
        if not request.headers.get("content-type", "").lower().startswith("multipart/"):
            return await request.body()
        async with request.form(max_files=1, max_fields=4) as form:
            files = [value for value in form.values() if isinstance(value, UploadFile)]
            return await files[0].read() if files else b""
    except (ClientDisconnect, HTTPException, ValueError):
        return b""


def _notes(exchange: Exchange) -> list[Phrase]:
    keys = dict.fromkeys(_CAUSES.get(it.phrase.key, "carry.damaged") for it in exchange.refused)
    if exchange.taken:
        return [phrase("carry.taken", count=exchange.taken), *map(phrase, keys)]
    return list(map(phrase, keys or ["carry.nothing_new"]))
