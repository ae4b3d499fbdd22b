"""What one phone, and all of them together, may ask of a route that costs the node real work."""

import asyncio
from collections import Counter
from collections.abc import Callable

from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

PER_MINUTE = 10
PER_MINUTE_IN_ALL = 60
AT_ONCE = 2
AT_ONCE_IN_ALL = 6
# The largest file takes this long at about 1 Mbit/s.
DEADLINE_SECONDS = 300.0
_MINUTE_MS = 60_000


class _TooLargeError(Exception):
    pass


class Limited:
    def __init__(
        self,
        app: ASGIApp,
        most_bytes: int,
        uptime_ms: Callable[[], int],
        refuse: Callable[[int], Response],
    ) -> None:
        """`refuse` gives the page for a status: 408, 413 or 429."""
        self._app, self._most_bytes, self._refuse = app, most_bytes, refuse
        self._uptime_ms = uptime_ms
        self._recent: list[tuple[int, str]] = []
        self._busy: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        phone = (scope.get("client") or ("",))[0]
        length = dict(scope["headers"]).get(b"content-length", b"0")
        if int(length) > self._most_bytes:
            status = 413
        elif not self._admit(phone):
            status = 429
        else:
            self._busy += Counter([phone])
            try:
                status = await self._serve(scope, receive, send)
            finally:
                self._busy -= Counter([phone])
        if status:
            await self._refuse(status)(scope, receive, send)

    def _admit(self, phone: str) -> bool:
        now_ms = self._uptime_ms()
        self._recent = [it for it in self._recent if now_ms - it[0] < _MINUTE_MS]
        if (
            len(self._recent) >= PER_MINUTE_IN_ALL
            or sum(asker == phone for _, asker in self._recent) >= PER_MINUTE
            or self._busy.total() >= AT_ONCE_IN_ALL
            or self._busy[phone] >= AT_ONCE
        ):
            return False
        self._recent.append((now_ms, phone))
        return True

    async def _serve(self, scope: Scope, receive: Receive, send: Send) -> int:
        """Returns the status to refuse with, or 0."""
        size, has_begun = 0, False

        async def counted() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            if size > self._most_bytes:  # a chunked body names no length
                raise _TooLargeError
            return message

        async def noted(message: Message) -> None:
            nonlocal has_begun
            has_begun = True
            await send(message)

        try:
            async with asyncio.timeout(DEADLINE_SECONDS):
                await self._app(scope, counted, noted)
        except (_TooLargeError, TimeoutError) as error:
            return 0 if has_begun else 408 if isinstance(error, TimeoutError) else 413
        return 0
