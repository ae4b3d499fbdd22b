"""What a caller may hold before any route has seen it. uvicorn alone would wait for ever."""

import asyncio
from collections import defaultdict

from uvicorn.protocols.http.h11_impl import H11Protocol

# Far more than any access point has phones.
MAX_CONNECTIONS = 8000
MAX_HEAD_BYTES = 16 * 1024
# To send a request's head, or the rest of a body that has been refused.
PATIENCE_SECONDS = 60


def protocol(most: int) -> type[asyncio.Protocol]:
    """For one listener. Beyond `most` connections, the address with the most loses its oldest."""
    by_phone = defaultdict[str, dict["Connection", None]](dict)

    class Connection(H11Protocol):
        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._phone = self.client[0] if self.client else ""
            self._timer = self.loop.call_later(PATIENCE_SECONDS, self._close_unless_served)
            by_phone[self._phone][self] = None
            if len(self.connections) > most and sum(map(len, by_phone.values())) > most:
                greediest = max(by_phone.values(), key=len)
                oldest = next(iter(greediest))
                oldest._forget()  # at once, since the next caller may come before it has closed
                oldest.transport.abort()

        def on_response_complete(self) -> None:
            self._timer.cancel()
            self._timer = self.loop.call_later(PATIENCE_SECONDS, self._close_unless_served)
            super().on_response_complete()

        def connection_lost(self, exc: Exception | None) -> None:
            self._forget()
            super().connection_lost(exc)

        def _close_unless_served(self) -> None:
            if self.cycle is None or self.cycle.response_complete:
                self.transport.close()

        def _forget(self) -> None:
            self._timer.cancel()
            by_phone[self._phone].pop(self, None)
            if not by_phone[self._phone]:
                del by_phone[self._phone]

    return Connection
