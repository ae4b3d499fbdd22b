"""What the thread that reads the backbone tells the one that edits the programme."""

import time
from collections import deque

# After this it goes on with what it has: the backbone may be down, or a town may never stop.
_PATIENCE_SECONDS = 5.0
# A connection that keeps dropping must not keep new messages off the air.
_REST_SECONDS = 30.0
_MOST_NEWS = 1000  # nobody takes it while there is no output


class Backlog:
    def __init__(self) -> None:
        self._until = self._next = 0.0
        self._news = deque[str](maxlen=_MOST_NEWS)

    @property
    def is_open(self) -> bool:
        """Whether it is still reading what was sent while it was away."""
        return time.monotonic() < self._until

    def begin(self) -> None:
        if (now := time.monotonic()) >= self._next:
            self._until, self._next = now + _PATIENCE_SECONDS, now + _REST_SECONDS

    def end(self) -> None:
        self._until = 0.0

    def add_news(self, hq_id: str) -> None:
        self._news.append(hq_id)

    def take_news(self) -> set[str]:
        """The towns that have been sent something, by their HQs' IDs."""
        return {self._news.popleft() for _ in range(len(self._news))}
