"""`/signage`: the television. This decides what goes where; signage.js fits it and turns it."""

import base64
import re
from functools import lru_cache, partial
from typing import cast, get_args

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from kit.alerts.message import Wording
from kit.alerts.phrasebook import JAPANESE, nearest_language
from kit.devices import qr
from kit.node.messaging.news import News
from kit.node.settings import Layout, Wifi
from kit.web import cards, top
from kit.web.cards import Card
from kit.web.feed import Feed
from kit.web.pages import Page
from kit.web.site import Site, respond

# Translations up to this size take turns in one space, so that nothing around them moves.
_STEADY = 500


def routes(site: Site) -> list[Route]:
    async def draw(layout: Layout) -> Page:
        return site.once(("signage", layout), partial(_draw, site, layout))

    feeds = {it: Feed(site, partial(draw, it)) for it in get_args(Layout)}

    def layout_of(request: Request) -> Layout:
        wanted = request.query_params.get("layout", site.settings.signage.layout)
        if wanted not in feeds:
            raise HTTPException(400, f"layout: {', '.join(feeds)}")
        return cast(Layout, wanted)

    async def show(request: Request) -> Response:
        return respond(request, await draw(layout_of(request)))

    async def events(request: Request) -> Response:
        return await feeds[layout_of(request)].stream(request)

    return [Route("/signage", show), Route("/signage/events", events)]


def wifi_code(wifi: Wifi) -> str:
    """The text that phones' cameras know."""
    name, password = (re.sub(r'([\\;,:"])', r"\\\1", it) for it in (wifi.name, wifi.password))
    return f"WIFI:T:WPA;S:{name};P:{password};;" if password else f"WIFI:T:nopass;S:{name};;"


def _draw(site: Site, chosen: Layout, news: News) -> Page:
    official, own = cards.current(news), list(map(cards.of_post, news.posts))
    wanted = (nearest_language(it) or JAPANESE for it in site.settings.signage.languages)
    turns = [it for it in dict.fromkeys(wanted) if it != JAPANESE]
    warnings = [it for it in official if it.is_warning]
    layout = _layout(chosen, staying := top.staying(warnings), official, own)
    pinned = top.pin_all(staying, turns, has_own_page=layout != "band")
    wifi, url = site.settings.wifi, site.phone_url()
    return site.draw(
        "signage.html",
        news=news,
        events=f"/signage/events?layout={chosen}",
        settings=site.settings,
        layout=layout,
        turns=turns,
        languages=(JAPANESE,),
        pinned=pinned,
        # In a band, only the first has room for its words.
        said_above={it.card.news: it for it in (pinned[:1] if layout == "band" else pinned)},
        official=official,
        # They repeat the warnings, and on a bad day would take half of the turns.
        wider=[it for it in warnings if it.wider and len(warnings) == 1],
        own=[] if layout == "full" else own,
        wifi_picture=_code_picture(wifi_code(wifi)) if wifi.name else "",
        url=url,
        url_picture=_code_picture(url),
        clipped=top.clipped,
        is_steady=_is_steady,
    )


def _layout(chosen: Layout, pinned: list[Card], official: list[Card], own: list[Card]) -> str:
    if not pinned:
        return "quiet"
    if pinned[0].status != "actual" and any(it.status == "actual" for it in official):
        return "band"  # a drill never has the screen to itself while there is something real
    if chosen != "auto":
        return chosen
    # An order may stand for days, and people must still learn when the meals are.
    return ("after" if own else "full") if any(it.stays_up for it in pinned) else "band"


def _is_steady(translations: list[Wording]) -> bool:
    return all(top.width(it.title, it.text, *it.details) <= _STEADY for it in translations)


@lru_cache(maxsize=4)
def _code_picture(text: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(qr.svg(text).encode()).decode()}"
