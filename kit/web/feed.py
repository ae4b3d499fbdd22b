"""Telling open pages of changes, whichever process made them."""

import asyncio
import logging
import re
import time
from collections.abc import AsyncIterator, Callable

from kit.node.home import Node

# SQLite has no way to wake another process, but asking it costs microseconds.
_POLL_SECONDS = 0.1
# Messages also expire with no change on disk. Pages count on hearing this often: see signage.js.
_BEAT_SECONDS = 3.0

_logger = logging.getLogger(__name__)


class Feed:
    """One rendering of a node, shared by every open page, as server-sent events."""

    def __init__(self, node: Node, render: Callable[[Node], str]) -> None:
        self._node = node
        self._render = render
        self._html: str | None = None
        self._beat = asyncio.Event()
        self._ended = False

    async def watch(self, should_end: Callable[[], bool]) -> None:
        seen, due, failing = None, 0.0, False
        while not should_end():
            try:
                version = self._node.data_version()
                if version != seen or time.monotonic() >= due:
                    seen, due = version, time.monotonic() + _BEAT_SECONDS
                    self._html, failing = self._render(self._node), False
                    self._wake_pages()
            except Exception as error:
                # With no beat, every page soon says that it is out of date.
                if not failing:
                    _logger.error("%s: %s", self._node.home, error)
                self._html, failing = None, True
            await asyncio.sleep(_POLL_SECONDS)
        self._ended = True
        self._wake_pages()

    async def events(self) -> AsyncIterator[str]:
        sent = None
        while not self._ended:
            beat, html = self._beat, self._html
            if html is not None:
                yield _event("beat", "") if html == sent else _event("parts", html)
                sent = html
            await beat.wait()

    def _wake_pages(self) -> None:
        self._beat.set()
        self._beat = asyncio.Event()


def _event(name: str, data: str) -> str:
    lines = "".join(f"data: {line}\n" for line in re.split("\r\n|\r|\n", data))
    return f"event: {name}\n{lines}\n"
