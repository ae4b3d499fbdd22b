"""`/board`: the town, or its whole prefecture, at a glance, for HQ's wall."""

import asyncio
import time
from collections.abc import Callable
from functools import partial

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from kit.alerts import grades, levels
from kit.alerts.message import JST
from kit.alerts.wording import ORDERS
from kit.node.answering import answer_tallies
from kit.node.backbone import tickets
from kit.node.counts import overview, shelf
from kit.node.home import Node
from kit.node.places.situation import OLD_AFTER, Watch
from kit.web import board_charts
from kit.web.feed import Feed
from kit.web.pages import Page
from kit.web.site import Aside, Site, respond

# While rolls pour in, the board takes no more than a fifth of the time from merging them.
_LEAST_REST_SECONDS, _REST_PER_SECOND = 0.5, 4
_CONSTANTS = {
    "old_hours": OLD_AFTER.seconds // 3600,
    "silent_minutes": overview.SILENT_AFTER.seconds // 60,
    "JST": JST,
}


class _Drawing:
    """Drawn in a thread, and only when something is written or the news changes."""

    def __init__(self, site: Site, aside: Aside, draw: Callable[[Node], Page]) -> None:
        self._site, self._aside, self._draw = site, aside, draw
        self._lock = asyncio.Lock()
        self._page: Page | None = None
        self._drawn_from: object = None
        self._rests_until = 0.0
        self.feed = Feed(site, self.draw)

    async def draw(self) -> Page:
        async with self._lock:
            state = self._site.node.data_version(), self._site.news()
            began = time.monotonic()
            if self._page is None or (state != self._drawn_from and began >= self._rests_until):
                is_first, self._page = self._page is None, None  # a failure must not pass for news
                self._page, self._drawn_from = await self._aside.run(self._draw), state
                took = 0 if is_first else time.monotonic() - began
                rest = max(_LEAST_REST_SECONDS, took * _REST_PER_SECOND)
                self._rests_until = time.monotonic() + rest
            return self._page

    async def show(self, request: Request) -> Response:
        return respond(request, await self.draw())


class _Boards:
    """This town's, the prefecture's, and each other town's that anyone has opened."""

    def __init__(self, site: Site) -> None:
        # All are drawn by one `Aside`, so they can share a `Watch`.
        self._site, self._watch, self._aside = site, Watch(), Aside(site.node)
        self.own = _Drawing(site, self._aside, self._draw_own)
        self.prefecture = _Drawing(site, self._aside, self._draw_prefecture)
        self._towns: dict[str, _Drawing] = {}

    async def show_first(self, request: Request) -> Response:
        node = self._site.node
        is_whole = shelf.is_prefecture(node) and (shelf.has_any(node) or tickets.held(node))
        return await (self.prefecture if is_whole else self.own).show(request)

    async def show_town(self, request: Request) -> Response:
        if town := self._town(request):
            return await town.show(request)
        return RedirectResponse("/board/prefecture", 303)

    async def stream_town(self, request: Request) -> Response:
        town = self._town(request)
        return await town.feed.stream(request) if town else Response(status_code=404)

    def _town(self, request: Request) -> _Drawing | None:
        hq_id, node = request.path_params["hq_id"], self._site.node
        if hq_id not in self._towns and (hq_id == node.id or shelf.has(node, hq_id)):
            self._towns[hq_id] = _Drawing(self._site, self._aside, partial(self._draw_town, hq_id))
        return self._towns.get(hq_id)

    def _draw_own(self, node: Node) -> Page:
        seen = self._watch.look(node)
        return self._site.draw(
            "board.html",
            seen=seen,
            answers=answer_tallies.in_public(node),
            has_counts=shelf.has_any(node),
            chart=board_charts,
            plan=board_charts.plan(seen.shelters),
            colour=grades.colour,
            lesser=levels.lesser,
            orders=ORDERS,
            **_CONSTANTS,
        )

    def _draw_prefecture(self, node: Node) -> Page:
        return self._site.draw(
            "board_prefecture.html",
            seen=overview.look(node, self._watch.look(node)),
            calls=answer_tallies.in_public(node).calls,
            **_CONSTANTS,
        )

    def _draw_town(self, hq_id: str, node: Node) -> Page:
        seen = overview.look(node, self._watch.look(node))
        shown = next((it for it in seen.towns if it.id == hq_id), None)
        return self._site.draw("board_town.html", seen=seen, hq_id=hq_id, shown=shown, **_CONSTANTS)


def routes(site: Site) -> list[Route]:
    boards = _Boards(site)
    return [
        Route("/board", boards.show_first),
        Route("/board/own", boards.own.show),
        Route("/board/events", boards.own.feed.stream),
        Route("/board/prefecture", boards.prefecture.show),
        Route("/board/prefecture/events", boards.prefecture.feed.stream),
        Route("/board/prefecture/{hq_id}", boards.show_town),
        Route("/board/prefecture/{hq_id}/events", boards.stream_town),
    ]
