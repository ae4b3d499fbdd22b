"""The routes. Everyone on the Wi-Fi can reach them, so none serves anybody's personal data."""

import logging

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from kit.node import failures
from kit.node.answering import questions
from kit.web import answering, board, cap_feed, carry, checkin, media, phone, portal, signage
from kit.web.site import Site

_POLICY = (
    "default-src 'self'",
    "img-src 'self' data:",  # a pass is in its page, since the node keeps no copy to link to
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'self'",
)
HEADERS = [
    ("Content-Security-Policy", "; ".join(_POLICY)),
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "no-referrer"),
    # A cached page is a stale warning, or somebody's pass.
    ("Cache-Control", "no-store"),
]

_logger = logging.getLogger(__name__)


def create(site: Site) -> Starlette:
    return Starlette(
        routes=[
            *signage.routes(site),
            *phone.routes(site),
            *(answering.routes(site) if questions.takes_answers(site.node) else ()),
            *portal.routes(site),
            *media.routes(site),
            *cap_feed.routes(site),
            *(checkin.routes(site) if site.takes_check_ins else ()),
            *(board.routes(site) if site.node.is_hq else ()),
            *(carry.routes(site) if site.settings.ferry.phones else ()),
            Mount("/static", StaticFiles(packages=[("kit.web", "static")])),
        ],
        middleware=[Middleware(_Apologising, site)],
        exception_handlers={404: portal.not_found(site)},
    )


class _Apologising:
    """A failure is told once, in words, and the page that met it tries again by itself."""

    def __init__(self, app: ASGIApp, site: Site) -> None:
        self._app, self._site = app, site
        self._last_told = ""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        has_begun = False

        async def noted(message: Message) -> None:
            nonlocal has_begun
            has_begun = True
            await send(message)

        try:
            await self._app(scope, receive, noted)
        except Exception as error:
            if (told := str(failures.explain(error, self._site.node.home))) != self._last_told:
                _logger.error("%s", told)
            self._last_told = told
            if not has_begun:
                response = phone.apology(self._site, Request(scope), "page.failed", 503)
                response.headers["Refresh"] = "10"
                await response(scope, receive, send)
