"""What every route shares: the node, its settings, and its news, read once for all visitors."""

import asyncio
import time
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from kit.node.clock import Now
from kit.node.gateway import terms, towns
from kit.node.home import Node, open_home
from kit.node.messaging import in_force, news
from kit.node.messaging.news import News
from kit.node.settings import Settings
from kit.web import addresses, pages
from kit.web.pages import Page, Teller
from kit.words import Refusal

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
        self.shown = node  # the home that the news was read from
        self._towns: towns.Towns | None = None
        self._news: News | None = None
        self._member, self._town = node.member, node.roster.town
        self._teller = Teller(in_force.phrasebook(node), node.now())
        self._version, self._due = (-1, -1), 0.0
        self._made: dict[Hashable, Any] = {}

    def news(self) -> News:
        version = self.node.data_version(), self.shown.data_version()
        if self._news is None or version != self._version or time.monotonic() >= self._due:
            # Until all is read, since the home that was shown may now be closed.
            self.shown, self._due = self.node, 0.0
            shown = self._served_home()
            if (fresh := news.read(shown)) != self._news:
                self._made.clear()
            self._news, self._version, self.shown = fresh, version, shown
            self._member, self._town = fresh.roster.members[shown.id], fresh.roster.town
            self._teller = Teller(fresh.book, fresh.now)
            self._due = time.monotonic() + _FRESH_SECONDS
        return self._news

    def close(self) -> None:
        if self._towns is not None:
            self._towns.close()

    def now(self) -> Now:
        return self.node.now()

    def uptime_ms(self) -> int:
        return self.node.read_clock().uptime.ms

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
            member=self._member,
            town=self._town,
            tell=self._teller,
        )

    def _served_home(self) -> Node:
        """A gateway's first home outlives its being served, and then hears of no lift."""
        if not (towns.is_gateway(self.node) and terms.read(self.node).has_left):
            return self.node
        if self._towns is None:
            self._towns = towns.Towns(self.node)
        self._towns.refresh()
        if (home := self._towns.usual()) is None:
            raise Refusal("gateway.unknown_town", town=towns.name_of(self.node))
        return home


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
