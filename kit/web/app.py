"""The routes."""

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from kit.alerts.attachments import PICTURES, SOUNDS
from kit.node import attachments
from kit.node.home import Node
from kit.web import carry, signage
from kit.web.feed import Feed

HEADERS = [
    ("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'self'"),
    ("X-Content-Type-Options", "nosniff"),
    # A cached page is a stale warning.
    ("Cache-Control", "no-store"),
]


def create(node: Node, feed: Feed, *, phones: bool) -> Starlette:
    # Each is async so that it runs on the loop's thread, which owns the node.
    async def front(_: Request) -> Response:
        return RedirectResponse("/signage")

    async def signage_page(_: Request) -> Response:
        return HTMLResponse(signage.render_page(node, phones=phones))

    async def signage_events(_: Request) -> Response:
        return StreamingResponse(feed.events(), media_type="text/event-stream")

    async def attachment(request: Request) -> Response:
        """Only what is on the screen now, so that a revoked picture is gone at once."""
        shown = (it for alert in signage.on_screen(node) for it in alert.message.attachments)
        for each in shown:
            is_safe = each.media_type in (*PICTURES, *SOUNDS)
            if (
                is_safe
                and each.sha256 == request.path_params["sha256"]
                and (data := attachments.read(node, each))
            ):
                return Response(data, media_type=each.media_type)
        return Response(status_code=404)

    return Starlette(
        routes=[
            Route("/", front),
            Route("/signage", signage_page),
            Route("/signage/events", signage_events),
            Route("/attachments/{sha256}", attachment),
            *(carry.routes(node) if phones else ()),
            Mount("/static", StaticFiles(packages=[("kit.web", "static")])),
        ]
    )
