"""`broadcast probe`: what is in a stream. It needs no home, and believes nothing."""

import threading
import time
from collections.abc import Callable
from pathlib import Path

from kit.broadcast.probe import Probe
from kit.node.air import sources

# Of a source that never ends: long enough for every table, and the heartbeat, to come round.
LIVE_SECONDS = 10.0


def probe(
    address: str,
    seconds: float | None,
    stop: threading.Event,
    progress: Callable[[int, int | None], None] = lambda done, total: None,
    *,
    folder: Path = Path(),
    until: Callable[[Probe], bool] = lambda found: False,
) -> Probe:
    """All of a file or a pipe, or the first seconds of what is live."""
    found, head, done, began = Probe(), b"", 0, time.monotonic()
    with sources.opened(address, folder) as source, sources.naming(address):
        for data in sources.chunks(source, stop):
            head = head or data
            found.take(data)
            progress(done := done + len(data), source.size)
            if source.origin != "recording":  # which may never end
                sources.require_ts(found.framer, head, is_last=False)
            limit = seconds or (LIVE_SECONDS if source.origin == "live" else None)
            if until(found) or (limit and time.monotonic() - began >= limit):
                break
        found.take(b"", is_last=True)
        sources.require_ts(found.framer, head, is_last=True, is_live=source.origin == "live")
    return found
