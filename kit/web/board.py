"""`/board`: the town at a glance, for HQ's wall."""

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from kit.web.feed import Feed
from kit.web.pages import Page
from kit.web.site import Site, respond


def routes(site: Site) -> list[Route]:
    async def draw() -> Page:
        return site.once("board", lambda _: site.draw("board.html"))

    async def show(request: Request) -> Response:
        return respond(request, await draw())

    return [Route("/board", show), Route("/board/events", Feed(site, draw).stream)]
