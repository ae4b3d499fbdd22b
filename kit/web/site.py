"""What every route shares: the node, its settings, and its news, read once for all visitors."""

import asyncio
import time
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from kit.node import in_force, news
from kit.node.clock import Now
from kit.node.home import Node, open_home
from kit.node.news import News
from kit.node.settings import Settings
from kit.web import addresses, pages
from kit.web.pages import Page, Teller

T = TypeVar("T")

# Messages also begin and expire with no change on disk.
_FRESH_SECONDS = 1.0


class Site:
    """Only for the loop's thread, which owns the node. So every route is async."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        phone_url: Callable[[], str],
        is_ending: Callable[[], bool],
    ) -> None:
        self.node, self.settings = node, settings
        self.phone_url, self.is_ending = phone_url, is_ending
        self.takes_check_ins = settings.web.checkin and node.member.place is not None
        # An open page that was drawn under another is loaded afresh.
        self.release = pages.release((settings.signage, settings.web, settings.ferry.phones))
        self._news: News | None = None
        self._roster, self._teller = node.roster, Teller(in_force.phrasebook(node), node.now())
        self._version, self._due = -1, 0.0
        self._made: dict[Hashable, Any] = {}

    def news(self) -> News:
        version = self.node.data_version()
        if self._news is None or version != self._version or time.monotonic() >= self._due:
            if (fresh := news.read(self.node)) != self._news:
                self._made.clear()
            self._news, self._version = fresh, version
            self._roster, self._teller = fresh.roster, Teller(fresh.book, fresh.now)
            self._due = time.monotonic() + _FRESH_SECONDS
        return self._news

    def now(self) -> Now:
        return self.node.now()

    def url_for(self, request: Request) -> str:
        """The phone page, at the address that this visitor reached. A Host header is no guide."""
        if self.settings.web.url:
            return self.phone_url()
        return addresses.url(*request.scope["server"])

    def once(self, name: Hashable, make: Callable[[News], T]) -> T:
        """Kept until the news changes, so that a crowd costs no more than one visitor."""
        current = self.news()
        if name not in self._made:
            self._made[name] = make(current)
        return cast(T, self._made[name])

    def draw(self, template: str, **values: object) -> Page:
        """With what frame.html needs. It reads no news, so it works even when that fails."""
        return pages.draw(
            template,
            **values,
            release=self.release,
            member=self._roster.members[self.node.id],
            town=self._roster.town,
            tell=self._teller,
        )


class Aside:
    """Slow work, one piece at a time, in a thread: the signage must never wait for it."""

    def __init__(self, node: Node) -> None:
        self._home, self._read_clock = node.home, node.read_clock
        self._one_at_a_time = asyncio.Lock()

    async def run(self, work: Callable[[Node], T]) -> T:
        def with_own_node() -> T:
            with open_home(self._home, read_clock=self._read_clock) as own:
                return work(own)

        async with self._one_at_a_time:
            return await asyncio.to_thread(with_own_node)


def respond(request: Request, page: Page, status: int = 200) -> Response:
    if "gzip" in request.headers.get("accept-encoding", ""):
        return HTMLResponse(page.gzipped, status, {"Content-Encoding": "gzip"})
    return HTMLResponse(page.body, status)
