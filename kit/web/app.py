"""The routes."""

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from kit.node.home import Node
from kit.web import signage
from kit.web.feed import Feed

HEADERS = [
    ("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'self'"),
    ("X-Content-Type-Options", "nosniff"),
    # A cached page is a stale warning.
    ("Cache-Control", "no-store"),
]


def create(node: Node, feed: Feed) -> Starlette:
    # Each is async so that it runs on the loop's thread, which owns the node.
    async def front(_: Request) -> Response:
        return RedirectResponse("/signage")

    async def signage_page(_: Request) -> Response:
        return HTMLResponse(signage.render_page(node))

    async def signage_events(_: Request) -> Response:
        return StreamingResponse(feed.events(), media_type="text/event-stream")

    return Starlette(
        routes=[
            Route("/", front),
            Route("/signage", signage_page),
            Route("/signage/events", signage_events),
            Mount("/static", StaticFiles(packages=[("kit.web", "static")])),
        ]
    )
