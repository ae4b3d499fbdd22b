"""`/answer`: a phone answers HQ's question. Nobody is shown any answer but the one just given."""

import hmac
import secrets
import sqlite3
from functools import partial

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route, request_response

from kit.node.answering import answers, questions
from kit.node.answering.questions import Question
from kit.node.home import Node
from kit.roll.replies import EVACUATING, HELP, STAYING
from kit.web import forms, limits, phone
from kit.web.limits import Limited, Limits, Rate
from kit.web.site import Aside, Site
from kit.words import Refusal

# Each answer is a bundle on the card. In ten minutes, from one address and in all.
# Behind a router, a whole gym has one address.
_MINUTES = 10
ANSWERS, ANSWERS_IN_ALL = 300, 1500
# Calls are counted apart, so that no flood of answers stops one.
CALLS, CALLS_IN_ALL = 20, 100
# When those are used up, every address still has one call: a /22 network of them.
FIRST_CALLS_IN_ALL = 1024
LIMITS = Limits(
    most_bytes=16 * 1024,
    per_minute=600,
    per_minute_in_all=60_000,
    at_once=20,
    at_once_in_all=500,
    deadline_seconds=90,
)
_MOST_FIELDS = 10


class _Answering:
    def __init__(self, site: Site) -> None:
        self._site, self._salt = site, secrets.token_bytes(16)
        # A queue for each, so that a call waits behind no answer.
        self._asides = {is_call: Aside(site.node) for is_call in (False, True)}
        self._answers = Rate(ANSWERS, ANSWERS_IN_ALL, site.uptime_ms, _MINUTES)
        self._calls = Rate(CALLS, CALLS_IN_ALL, site.uptime_ms, _MINUTES)
        self._first_calls = Rate(1, FIRST_CALLS_IN_ALL, site.uptime_ms, _MINUTES)

    async def submit(self, request: Request, *, is_call: bool) -> Response:
        site, address = self._site, limits.phone_of(request.scope)
        typed = await forms.typed(request, _MOST_FIELDS)
        choice = HELP if is_call else typed.get("answer", "")
        known = site.once("questions", lambda _: questions.list_questions(site.node))
        question = next((it for it in known if it.key == typed.get("question")), None)
        if question is None or not (is_call or question.is_open):
            return self._page(request, "closed", 409)
        # Nothing in what comes with a call is a reason to refuse it.
        text = " ".join(typed.get("text", "").split())[: answers.MAX_TEXT] if is_call else ""
        text = text.encode(errors="replace").decode()
        district = typed.get("district", "")
        district = district if any(it.code == district for it in site.node.roster.districts) else ""
        page = partial(self._page, request, question=question, district=district, text=text)
        if not is_call and choice not in (EVACUATING, STAYING):
            return page("failed", 400)
        if not self._admit(address, is_call=is_call):
            return page("failed", 429)
        # A page that was open before the question has no cookie yet, and a phone may keep none.
        # It is known by its address and its browser.
        token = (
            phone.token_of(request) or self._hash(address, request.headers.get("user-agent"))[:32]
        )

        def record(node: Node) -> None:
            said = {"district": district, "text": text, "origin": self._hash(address)[:8]}
            answers.answer(node, question, choice, phone=token, **said)

        try:
            await self._asides[is_call].run(record)
        except (Refusal, sqlite3.Error):
            return page("failed", 503)
        phone.give_token(response := page("recorded", 200, choice=choice), token)
        return response

    def refuse(self, request: Request, status: int) -> Response:
        language = phone.language_of(request)
        html = self._site.once(("unanswered", language), lambda _: self._html(language, "failed"))
        return HTMLResponse(html, status)

    def _admit(self, address: str, *, is_call: bool) -> bool:
        if is_call:
            return self._first_calls.admit(address) or self._calls.admit(address)
        return self._answers.admit(address)

    def _hash(self, *parts: object) -> str:
        return hmac.new(self._salt, repr(parts).encode(), "sha256").hexdigest()

    def _page(
        self,
        request: Request,
        outcome: str,
        status: int,
        question: Question | None = None,
        **said: str,
    ) -> Response:
        return HTMLResponse(
            self._html(phone.language_of(request), outcome, question, **said), status
        )

    def _html(
        self, language: str, outcome: str, question: Question | None = None, **said: str
    ) -> str:
        site = self._site
        return site.draw(
            "answered.html",
            language=language,
            outcome=outcome,
            question=question,
            said=said,
            districts=phone.district_choices(site, site.news(), language),
        ).html


def routes(site: Site) -> list[Route]:
    answering = _Answering(site)

    def limited(*, is_call: bool) -> Limited:
        submit = request_response(partial(answering.submit, is_call=is_call))
        return Limited(submit, LIMITS, site.uptime_ms, answering.refuse)

    async def go_back(request: Request) -> Response:
        return RedirectResponse(f"/?lang={phone.language_of(request)}#questions", 303)

    return [
        route
        for path, is_call in (("/answer", False), ("/answer/help", True))
        for route in (Route(path, go_back), Route(path, limited(is_call=is_call), methods=["POST"]))
    ]
