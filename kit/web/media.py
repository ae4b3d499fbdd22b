"""Pictures, sounds and maps: only of what a page shows now, so a revoked one is gone at once."""

import asyncio
import re
from collections import OrderedDict
from collections.abc import AsyncIterator

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from kit.alerts.attachments import SERVED
from kit.alerts.message import Attachment
from kit.node import attachments
from kit.web.site import Aside, Site

_CHUNK_BYTES = 64 * 1024
# Every phone asks for the same few, and each reading checks a signature.
_KEPT = 6


def routes(site: Site) -> list[Route]:
    worker = Aside(site.node)
    kept: OrderedDict[str, asyncio.Task[bytes | None]] = OrderedDict()

    async def bytes_of(attachment: Attachment) -> bytes | None:
        if (name := attachment.sha256) not in kept:
            reading = worker.run(lambda own: attachments.read(own, attachment))
            kept[name] = asyncio.create_task(reading)
            if len(kept) > _KEPT:
                kept.popitem(last=False)
        kept.move_to_end(name)
        data = None
        try:
            return (data := await asyncio.shield(kept[name]))
        finally:
            if data is None:
                kept.pop(name, None)

    async def attachment(request: Request) -> Response:
        for each in site.news().at_hand:
            is_wanted = each.media_type in SERVED and each.sha256 == request.path_params["sha256"]
            if is_wanted and (data := await bytes_of(each)):
                return _in_range(data, each.media_type, request.headers.get("range", ""))
        raise HTTPException(404)

    return [Route("/attachments/{sha256}", attachment)]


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
