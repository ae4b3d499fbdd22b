"""`/signage`: the television. This decides what goes where; signage.js fits it and turns it."""

import base64
import re
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import get_args

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from kit.alerts.message import Wording
from kit.alerts.phrasebook import JAPANESE, nearest_language
from kit.devices import qr
from kit.node.news import News
from kit.node.settings import Layout, Wifi
from kit.web import cards
from kit.web.cards import Card
from kit.web.feed import Feed
from kit.web.pages import Page
from kit.web.site import Site, respond

# The top of the screen cannot turn pages, so it takes only what is sure to fit. A kanji counts 2.
_PINNED_TITLE, _PINNED_TEXT, _PINNED_DETAILS = 100, 300, 200
# Translations up to this size take turns in one space, so that nothing around them moves.
_STEADY = 500


@dataclass(frozen=True)
class _Lead:
    """The gravest warning, and how much of it stays up. The rest is on the first page."""

    card: Card
    has_text: bool
    details: int

    @property
    def is_whole(self) -> bool:
        card = self.card
        said = card.said.values()
        return (
            all(_width(it.title) <= _PINNED_TITLE for it in said)
            and (self.has_text or not any(it.text for it in said))
            and all(len(it.details) <= self.details for it in said)
            and not card.ja.untranslated
        )


def routes(site: Site) -> list[Route]:
    async def draw(layout: Layout) -> Page:
        return site.once(("signage", layout), partial(_draw, site, layout))

    feeds = {it: Feed(site, partial(draw, it)) for it in get_args(Layout)}

    def layout_of(request: Request) -> Layout:
        wanted = request.query_params.get("layout", site.settings.signage.layout)
        layouts: tuple[Layout, ...] = get_args(Layout)
        for layout in (it for it in layouts if it == wanted):
            return layout
        raise HTTPException(400, f"layout: {', '.join(layouts)}")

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
    warnings = [it for it in official if it.is_warning]
    first = warnings[0] if warnings else None
    # A drill takes no room from something real.
    staying = [it for it in warnings[1:] if it.stays_up and first and it.status == first.status]
    layout = _layout(chosen, warnings, own)
    wanted = (nearest_language(it) or JAPANESE for it in site.settings.signage.languages)
    turns = [it for it in dict.fromkeys(wanted) if it != JAPANESE]
    wifi, url = site.settings.wifi, site.phone_url()
    return site.draw(
        "signage.html",
        news=news,
        events=f"/signage/events?layout={chosen}",
        settings=site.settings,
        layout=layout,
        turns=turns,
        languages=(JAPANESE,),
        lead=first and _lead(first),
        staying=list({it.ja.title: it for it in reversed(staying)}.values())[::-1],
        official=official,
        own=[] if layout == "full" else own,
        wifi_picture=_code_picture(wifi_code(wifi)) if wifi.name else "",
        url=url,
        url_picture=_code_picture(url),
        clipped=_clipped,
        is_brief=_is_brief,
        translations=partial(_translations, turns),
        is_steady=lambda said: all(
            _width(it.title, it.text, *it.details) <= _STEADY for it in said
        ),
    )


def _layout(chosen: Layout, warnings: list[Card], own: list[Card]) -> str:
    if not warnings:
        return "quiet"
    if chosen != "auto":
        return chosen
    # An order may stand for days, and people must still learn when the meals are.
    is_grave = any(it.stays_up and it.status == warnings[0].status for it in warnings)
    return ("after" if own else "full") if is_grave else "band"


def _lead(card: Card) -> _Lead:
    said = card.said.values()
    has_text = all(_is_brief(it.text) for it in said)

    def fits(count: int) -> bool:
        lines = [it.details[:count] for it in said]
        return all(_width(*it) <= _PINNED_DETAILS and "\n" not in "".join(it) for it in lines)

    # What to do comes first, so no detail goes above it.
    return _Lead(card, has_text, max(filter(fits, range(4))) if has_text else 0)


def _is_brief(text: str) -> bool:
    return _width(text) <= _PINNED_TEXT and "\n" not in text


def _translations(turns: list[str], card: Card) -> list[Wording]:
    """Without what the Japanese side shows already, for want of any Japanese."""

    def own(said: Wording) -> Wording:
        title = "" if said.title == card.ja.title else said.title
        if all(it in card.ja.untranslated for it in (said.text, *said.details)):
            return Wording(said.language, title, untranslated=said.untranslated)
        return Wording(said.language, title, said.text, said.details, said.untranslated)

    return [own(card.said[it]) for it in turns]


def _clipped(title: str) -> str:
    """For the top of the screen. The whole is on a page below."""
    if _width(title) <= _PINNED_TITLE:
        return title
    return (
        next(it for end in range(_PINNED_TITLE, 0, -1) if _width(it := title[:end]) < _PINNED_TITLE)
        + "…"
    )


def _width(*texts: str) -> int:
    return sum(2 if character >= "\u2e80" else 1 for text in texts for character in text)


@lru_cache(maxsize=4)
def _code_picture(text: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(qr.svg(text).encode()).decode()}"
