"""What one phone, and all of them together, may ask of a route that costs the node real work."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_MINUTE_MS = 60_000
_REST, _LONGEST_REST_SECONDS = 4, 0.2
# A refusal costs little, but a sender that gets one at once would ask again at once.
_REFUSAL_SECONDS = 0.5


@dataclass(frozen=True)
class Limits:
    most_bytes: int
    per_minute: int
    per_minute_in_all: int
    at_once: int
    at_once_in_all: int
    deadline_seconds: float


class Rate:
    """Counts what was admitted in the last minutes."""

    def __init__(
        self, each: int, in_all: int, uptime_ms: Callable[[], int], minutes: int = 1
    ) -> None:
        self._window_ms = minutes * _MINUTE_MS
        self._each, self._in_all, self._uptime_ms = each, in_all, uptime_ms
        self._recent: deque[tuple[int, str]] = deque()
        self._by_phone: Counter[str] = Counter()

    def admit(self, phone: str) -> bool:
        now_ms = self._uptime_ms()
        while self._recent and now_ms - self._recent[0][0] >= self._window_ms:
            _release(self._by_phone, self._recent.popleft()[1])
        if len(self._recent) >= self._in_all or self._by_phone[phone] >= self._each:
            return False
        self._recent.append((now_ms, phone))
        self._by_phone[phone] += 1
        return True


class Turn:
    """One at a time, with rests between: however many wait, they get a fifth of the processor."""

    def __init__(self) -> None:
        self._lock, self._rests_until = asyncio.Lock(), 0.0

    @asynccontextmanager
    async def taken(self) -> AsyncIterator[None]:
        async with self._lock:
            await asyncio.sleep(self._rests_until - time.monotonic())
            began = time.monotonic()
            try:
                yield
            finally:
                ended = time.monotonic()
                self._rests_until = ended + min((ended - began) * _REST, _LONGEST_REST_SECONDS)


class _TooLargeError(Exception):
    pass


class Limited:
    def __init__(
        self,
        app: ASGIApp,
        limits: Limits,
        uptime_ms: Callable[[], int],
        refuse: Callable[[Request, int], Response],
    ) -> None:
        """`refuse` gives the page for a status: 408, 413 or 429."""
        self._app, self._limits, self._refuse = app, limits, refuse
        self._rate = Rate(limits.per_minute, limits.per_minute_in_all, uptime_ms)
        self._busy: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        phone = phone_of(scope)
        length = dict(scope["headers"]).get(b"content-length", b"0")
        if int(length) > self._limits.most_bytes:
            status = 413
        elif not self._admit(phone):
            status = 429
            await asyncio.sleep(_REFUSAL_SECONDS)
        else:
            self._busy[phone] += 1
            try:
                status = await self._serve(scope, receive, send)
            finally:
                _release(self._busy, phone)
        if status:
            await self._refuse(Request(scope), status)(scope, receive, send)

    def _admit(self, phone: str) -> bool:
        return (
            self._busy[phone] < self._limits.at_once
            and self._busy.total() < self._limits.at_once_in_all
            and self._rate.admit(phone)
        )

    async def _serve(self, scope: Scope, receive: Receive, send: Send) -> int:
        """Returns the status to refuse with, or 0."""
        size, has_begun = 0, False

        async def counted() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            if size > self._limits.most_bytes:  # a chunked body names no length
                raise _TooLargeError
            return message

        async def noted(message: Message) -> None:
            nonlocal has_begun
            has_begun = True
            await send(message)

        try:
            async with asyncio.timeout(self._limits.deadline_seconds):
                await self._app(scope, counted, noted)
        except (_TooLargeError, TimeoutError) as error:
            return 0 if has_begun else 408 if isinstance(error, TimeoutError) else 413
        return 0


def reply(html: str, status: int) -> Response:
    """One who asks too often is told to wait for a minute's count to clear."""
    return HTMLResponse(html, status, {"Retry-After": "60"} if status == 429 else None)


def phone_of(scope: Scope) -> str:
    return str((scope.get("client") or ("",))[0])


def _release(counts: Counter[str], phone: str) -> None:
    counts[phone] -= 1
    if not counts[phone]:
        del counts[phone]
