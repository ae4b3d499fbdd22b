"""`/checkin`: a household makes its own pass. The node keeps nothing until a desk scans it."""

import asyncio
import base64
from collections.abc import Mapping, Sequence

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route, request_response

from kit.devices import qr
from kit.node.messaging.news import News
from kit.node.rolls import pass_keys, writing
from kit.roll import applications, passes
from kit.roll.applications import Problem
from kit.roll.events import SEXES
from kit.web import cards, forms, limits, phone
from kit.web.cards import Card
from kit.web.limits import Limited, Limits, Rate, Turn
from kit.web.pages import Page
from kit.web.site import Site
from kit.words import Refusal

# Behind a router, a whole gym has one address. A desk takes some 10 households a minute.
PASSES_A_MINUTE, PASSES_A_MINUTE_IN_ALL = 240, 600
# Between those limits and these, the form comes back as it was typed.
LIMITS = Limits(
    most_bytes=32 * 1024,
    per_minute=600,
    per_minute_in_all=1800,
    at_once=100,
    at_once_in_all=200,
    deadline_seconds=60,
)
_MOST_FIELDS = 100


def routes(site: Site) -> list[Route]:
    rate = Rate(PASSES_A_MINUTE, PASSES_A_MINUTE_IN_ALL, site.uptime_ms)
    turn = Turn()

    def warning_in(language: str) -> dict[str, object]:
        warning = site.once("gravest", _gravest)
        return {"language": language, "languages": (language,), "warning": warning}

    def page_of(template: str, language: str, **values: object) -> str:
        events = f"/checkin/events?lang={language}"
        return site.draw(
            template, **warning_in(language), **values, events=events, silence=phone.SILENCE_SECONDS
        ).html

    def form_page(
        language: str, typed: Mapping[str, str], problems: Sequence[Problem] = (), cause: str = ""
    ) -> str:
        values = {"typed": typed, "problems": problems, "cause": cause}
        return page_of("checkin.html", language, form=applications, sexes=SEXES, **values)

    async def draw_warning(language: str) -> Page:
        return site.once(
            ("urgent", language), lambda _: site.draw("urgent.html", **warning_in(language))
        )

    async def show(request: Request) -> Response:
        language = phone.language_of(request)
        blank = site.once(("checkin", language), lambda _: form_page(language, {"token": "TOKEN"}))
        return HTMLResponse(blank.replace('value="TOKEN"', f'value="{phone.new_token()}"'))

    async def submit(request: Request) -> Response:
        typed = await forms.typed(request, _MOST_FIELDS)
        async with turn.taken():
            return await answer(request, typed)

    async def answer(request: Request, typed: dict[str, str]) -> Response:
        language = phone.language_of(request)
        if not phone.is_token(typed.get("token", "")):
            typed["token"] = phone.new_token()
        if "again" in typed:
            return HTMLResponse(form_page(language, typed))
        if not rate.admit(limits.phone_of(request.scope)):
            return limits.reply(form_page(language, typed, cause="busy"), 429)
        holders, problems = applications.read(typed, typed["token"], writing.today(site.node))
        if problems:
            return limits.reply(form_page(language, typed, problems), 400)
        try:
            text = passes.write(holders, *pass_keys.newest(site.node))
        except Refusal as refusal:
            cause, status = (
                ("too_large", 400)
                if refusal.phrase.key == "pass.too_large"
                else ("unavailable", 503)
            )
            return limits.reply(form_page(language, typed, cause=cause), status)
        picture = base64.b64encode(await asyncio.to_thread(qr.png, text, is_random=True)).decode()
        said = applications.filled(typed)
        return HTMLResponse(
            page_of("pass.html", language, holders=holders, picture=picture, typed=said)
        )

    def refuse(request: Request, status: int) -> Response:
        language, key = phone.language_of(request), "too_large" if status == 413 else "busy"
        page = site.once(
            ("refused", language, key),
            lambda _: site.draw("apology.html", language=language, key=f"checkin.{key}"),
        )
        return limits.reply(page.html, status)

    limited = Limited(request_response(submit), LIMITS, site.uptime_ms, refuse)
    return [
        Route("/checkin", show),
        Route("/checkin", limited, methods=["POST"]),
        Route("/checkin/events", phone.stream(site, draw_warning)),
    ]


def _gravest(news: News) -> Card | None:
    return next((it for it in cards.current(news) if it.stays_up), None)
