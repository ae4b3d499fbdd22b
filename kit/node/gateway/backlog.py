"""Whether a gateway is still reading what was sent while it was away."""

import time

# After this it goes on with what it has: the backbone may be down, or a town may never stop.
_PATIENCE_SECONDS = 5.0
# A connection that keeps dropping must not keep new messages off the air.
_REST_SECONDS = 30.0


class Backlog:
    """One thread reads the backbone, and another asks."""

    def __init__(self) -> None:
        self._until = self._next = 0.0

    def begin(self) -> None:
        if (now := time.monotonic()) >= self._next:
            self._until, self._next = now + _PATIENCE_SECONDS, now + _REST_SECONDS

    def end(self) -> None:
        self._until = 0.0

    def is_open(self) -> bool:
        return time.monotonic() < self._until
