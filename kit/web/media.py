"""Pictures, sounds and maps: only of what a page shows now, so a revoked one is gone at once."""

import asyncio
import logging
import re
from collections import OrderedDict
from collections.abc import AsyncIterator, Callable
from functools import lru_cache, partial

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from kit.alerts import district_maps
from kit.alerts.attachments import SERVED
from kit.alerts.message import Attachment
from kit.node.home import Node
from kit.node.messaging import attachments
from kit.node.messaging.in_force import Alert
from kit.node.messaging.news import News
from kit.web import cards, maps
from kit.web.site import Aside, Site
from kit.words import Refusal

_CHUNK_BYTES = 64 * 1024
# Every phone asks for the same few, and each reading checks a signature.
_KEPT_BYTES = 48 * 2**20

_logger = logging.getLogger(__name__)


def routes(site: Site) -> list[Route]:
    worker_at = lru_cache(maxsize=1)(Aside)
    kept: OrderedDict[str, asyncio.Task[bytes | None]] = OrderedDict()

    async def made_once(path: str, make: Callable[[Node], bytes | None]) -> bytes:
        task = kept.get(path) or asyncio.create_task(worker_at(site.shown).run(make))
        kept[path] = task
        kept.move_to_end(path)
        await asyncio.wait([task])
        sizes = {name: _size(it) for name, it in kept.items() if it.done()}
        for name, size in list(sizes.items()):
            if size is None or sum(filter(None, sizes.values())) > _KEPT_BYTES:
                del kept[name], sizes[name]
        if not (data := task.result()):
            raise HTTPException(404)
        return data

    async def attachment(request: Request) -> Response:
        for it in site.news().at_hand:
            if it.media_type in SERVED and it.sha256 == request.path_params["sha256"]:
                data = await made_once(it.sha256, partial(attachments.read, attachment=it))
                return _in_range(data, it.media_type, request.headers.get("range", ""))
        raise HTTPException(404)

    async def district_map(request: Request) -> Response:
        if not (draw := site.once("maps", _maps).get(path := request.scope["path"])):
            raise HTTPException(404)
        return _in_range(await made_once(path, draw), "image/svg+xml", "")

    return [Route("/attachments/{sha256}", attachment), Route("/maps/{name}.svg", district_map)]


def _size(task: asyncio.Task[bytes | None]) -> int | None:
    """None if it is worth another try."""
    data = None if task.exception() else task.result()
    return None if data is None else len(data)


def _maps(news: News) -> dict[str, Callable[[Node], bytes | None]]:
    def draw(alert: Alert, attachment: Attachment, node: Node) -> bytes | None:
        data = attachments.read(node, attachment)
        try:
            return data and maps.district_svg(data, alert.message.regions or ())
        except Refusal as refusal:
            _logger.error("%s", refusal.about(attachment.name))
            return b""  # kept, as a drawing is: a broken map is tried once

    return {
        cards.map_path(alert, it): partial(draw, alert, it)
        for alert in (*news.alerts, *news.past)
        for it in alert.message.attachments
        if it in news.at_hand and district_maps.is_map(it)
    }


async def chunks(data: bytes, start: int = 0, end: int | None = None) -> AsyncIterator[bytes]:
    # Sent whole, it would be copied into a buffer for each slow phone.
    end = len(data) if end is None else end
    for at in range(start, end, _CHUNK_BYTES):
        yield data[at : min(at + _CHUNK_BYTES, end)]
        await asyncio.sleep(0)  # a fast reader must not keep the loop to itself


def _in_range(data: bytes, media_type: str, wanted: str) -> Response:
    """Safari plays no sound from a server that cannot send a part (RFC 9110, 14.2)."""
    start, end, status, headers = 0, len(data), 200, {"Accept-Ranges": "bytes"}
    if found := re.fullmatch("bytes=(?=.*[0-9])([0-9]{0,15})-([0-9]{0,15})", wanted):
        first, last = found.groups()
        start = int(first) if first else max(0, end - int(last))
        end = min(end, int(last) + 1) if first and last else end
        if start >= end:
            return Response(None, 416, {"Content-Range": f"bytes */{len(data)}"})
        status, headers["Content-Range"] = 206, f"bytes {start}-{end - 1}/{len(data)}"
    headers["Content-Length"] = str(end - start)
    return StreamingResponse(chunks(data, start, end), status, headers, media_type)
