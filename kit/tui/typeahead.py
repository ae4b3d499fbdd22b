"""Keys in the order that they were typed, however far ahead of the screen.

Textual gives each key at once to whatever has the focus. On a slow machine, the next name would
then join the last one in its box, because the Enter between them had not been acted on.
"""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

from textual.app import App
from textual.events import Key
from textual.message_pump import MessagePump
from textual.widgets import Input

# Only for a widget that closes with our question still in its queue.
_LOST_SECONDS = 0.5


class Typeahead:
    def __init__(self, app: App[Any], deliver: Callable[[Key], Awaitable[None]]) -> None:
        self._app, self._deliver = app, deliver
        self._waiting: deque[Key | Callable[[], None]] = deque()

    @property
    def is_idle(self) -> bool:
        return not self._waiting

    async def press(self, key: Key) -> None:
        if self.is_idle and self._is_text(key):
            await self._deliver(key)
        else:
            self.queue(key)

    def queue(self, step: Key | Callable[[], None]) -> None:
        """A scan too takes its turn, or keys typed before it would land on the screen it opens."""
        self._waiting.append(step)
        if len(self._waiting) == 1:
            self._app.run_worker(self._catch_up())

    def _is_text(self, key: Key) -> bool:
        return key.is_printable and isinstance(self._app.focused, Input)

    async def _catch_up(self) -> None:
        while self._waiting:
            step = self._waiting[0]
            is_text = isinstance(step, Key) and self._is_text(step)
            if not is_text:
                await self._settle()
            if isinstance(step, Key):
                await self._deliver(step)
            else:
                step()
            if not is_text:
                await self._settle()
            self._waiting.popleft()

    async def _settle(self) -> None:
        """Until a key, and the message that it caused, have both gone up to the application."""
        app, rounds = self._app, 0
        while rounds < 2 and app.is_running:
            focused = app.focused or app.screen
            for pump in focused.ancestors_with_self:
                await _has_caught_up(pump)
            rounds = rounds + 1 if (app.focused or app.screen) is focused else 0


async def _has_caught_up(pump: MessagePump) -> None:
    answered = asyncio.Event()
    if pump.call_later(answered.set):
        with suppress(TimeoutError):
            async with asyncio.timeout(_LOST_SECONDS):
                await answered.wait()
