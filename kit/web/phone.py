"""`/`: the page for evacuees' phones, in each one's own language."""

import re
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from kit.alerts.message import Crowd, Region
from kit.alerts.phrasebook import JAPANESE, LANGUAGES, nearest_language
from kit.alerts.wording import Voice
from kit.node.answering import questions
from kit.node.messaging.in_force import Alert
from kit.node.messaging.news import News
from kit.roll import folding
from kit.web import cards
from kit.web.feed import Feed
from kit.web.pages import Page
from kit.web.site import Site, respond

# Each beat wakes a thousand radios.
_BEAT_SECONDS = 15
SILENCE_SECONDS = 35
_ROOMIEST_FIRST = ("room", "open", "crowded", "full", "closed")
_LONGEST_HEADER = 500
_COOKIE, _COOKIE_SECONDS, _TOKEN_BYTES = "tasuki_phone", 30 * 24 * 60 * 60, 16


@dataclass(frozen=True)
class _Shelter:
    name: str
    state: str  # of _ROOMIEST_FIRST
    crowd: Crowd
    at: datetime
    status: str


def routes(site: Site) -> list[Route]:
    async def draw(language: str) -> Page:
        return site.once(("phone", language), partial(_draw, site, language))

    async def show(request: Request) -> Response:
        response = respond(request, await draw(language_of(request)))
        # Only while there is something to answer: reading the news marks nobody.
        is_asked = site.once("is_asked", lambda news: bool(questions.open_among(news.alerts)))
        if is_asked and questions.takes_answers(site.node) and not token_of(request):
            give_token(response, new_token())
        return response

    return [Route("/", show), Route("/events", stream(site, draw))]


def stream(
    site: Site, draw: Callable[[str], Awaitable[Page]]
) -> Callable[[Request], Awaitable[Response]]:
    """The events of a page that is drawn for each language."""
    feeds = {it: Feed(site, partial(draw, it), beat_seconds=_BEAT_SECONDS) for it in LANGUAGES}

    async def events(request: Request) -> Response:
        return await feeds[language_of(request)].stream(request)

    return events


def language_of(request: Request) -> str:
    """The reader's choice; else the phone's; else English, if the phone knows none of ours."""
    if chosen := nearest_language(request.query_params.get("lang", "")[:_LONGEST_HEADER]):
        return chosen
    header = request.headers.get("accept-language", "")[:_LONGEST_HEADER]
    ranges = re.findall(r"(?:^|,)\s*([A-Za-z][\w-]*)(?:\s*;\s*q=([01](?:\.[0-9]*)?))?", header)
    wanted = sorted((it for it in ranges if float(it[1] or 1)), key=lambda it: -float(it[1] or 1))
    known = filter(None, (nearest_language(tag) for tag, _ in wanted))
    return next(known, "en" if wanted else JAPANESE)


def new_token() -> str:
    return secrets.token_hex(_TOKEN_BYTES)


def is_token(text: str) -> bool:
    return bool(re.fullmatch(f"[0-9a-f]{{{2 * _TOKEN_BYTES}}}", text))


def token_of(request: Request) -> str | None:
    """What lets a phone change its answer. It is random, and the node keeps no copy."""
    token = request.cookies.get(_COOKIE, "")
    return token if is_token(token) else None


def give_token(response: Response, token: str) -> None:
    response.set_cookie(_COOKIE, token, _COOKIE_SECONDS, httponly=True)


def district_choices(site: Site, news: News, language: str) -> dict[str, str]:
    """By code. HQ knows a household's already."""
    voice, is_household = Voice(news.book, language), site.node.member.role == "receiver"
    listed = () if is_household and site.node.member.districts else news.roster.districts
    return {it.code: voice.place(it.name, it.kana) for it in listed}


def apology(site: Site, request: Request, key: str, status: int) -> Response:
    return respond(
        request, site.draw("apology.html", language=language_of(request), key=key), status
    )


def _draw(site: Site, language: str, news: News) -> Page:
    current = cards.current(news)
    warnings = [it for it in current if it.is_warning]
    # A drill goes below whatever is real.
    has_real = any(it.status == "actual" for it in current)
    drills = [it for it in warnings if has_real and it.status != "actual"]
    asked = questions.open_among(news.alerts) if questions.takes_answers(site.node) else []
    asking = [(it, cards.of_alert(it.alert, news)) for it in asked]
    shown = {card.news for _, card in asking}
    notices = [it for it in current if it.tone == "notice" and it.news not in shown]
    return site.draw(
        "phone.html",
        news=news,
        language=language,
        languages=(language,),
        events=f"/events?lang={language}",
        silence=SILENCE_SECONDS,
        warnings=[it for it in warnings if it not in drills],
        ended=[it for it in current if it.tone in ("lifted", "cancelled")],
        notices=[*map(cards.of_post, news.posts), *notices, *drills],
        past=[cards.of_alert(it, news) for it in news.past],
        shelters=_shelters(news, Voice(news.book, language)),
        asking=asking,
        districts=district_choices(site, news, language),
        takes_check_ins=site.takes_check_ins,
        carries=site.settings.ferry.phones,
    )


def _shelters(news: News, voice: Voice) -> list[_Shelter]:
    """Two lists may name one shelter. The later word stands, even if it has left the screen."""
    lists = (*news.alerts, *(it for it in news.past if it.state == "lifted"))
    told = [
        (_shelter(alert, region, voice), region.name, alert.on_screen)
        for alert in lists
        if alert.state != "cancelled" and alert.message.kind in ("shelters", "temporary_stay")
        for region in alert.regions
    ]
    latest = {
        (it.status, folding.name(name)): (it, is_current)
        for it, name, is_current in sorted(told, key=lambda each: each[0].at)
    }
    shown = (it for it, is_current in latest.values() if is_current)
    return sorted(shown, key=lambda it: (it.status != "actual", _ROOMIEST_FIRST.index(it.state)))


def _shelter(alert: Alert, region: Region, voice: Voice) -> _Shelter:
    crowd, state = region.crowd or Crowd(), region.grade.name.removeprefix("shelter_")
    if region.grade.lifted:
        state = "closed"
    elif state == "open" and crowd.is_full:
        state = "full"
    elif state == "open" and crowd.is_crowded is not None:
        state = "crowded" if crowd.is_crowded else "room"
    name, message = voice.place(region.name, region.kana), alert.message
    return _Shelter(name, state, crowd, region.at or message.reported, message.status)
