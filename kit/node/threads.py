"""Work that goes on beside a block, and whether all of it is still alive."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

# Longer than any loop waits for the disk or the database.
STALLED_SECONDS = 30.0


class _Worker(threading.Thread):
    has_failed = False
    beat_at: float | None = None

    def run(self) -> None:
        try:
            super().run()
        except BaseException:
            self.has_failed = True
            raise
        finally:
            self.beat_at = None


_workers: set[_Worker] = set()


@contextmanager
def beside(jobs: Iterable[Callable[[], None]], stop: threading.Event) -> Iterator[None]:
    """Each in a thread. As the block ends it sets `stop`, and waits for them."""
    threads = [_Worker(target=job) for job in jobs]
    _workers.update(threads)
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()
        _workers.difference_update(threads)


def beat() -> None:
    """A loop that calls this once must keep calling it, or count as stalled."""
    if isinstance(thread := threading.current_thread(), _Worker):
        thread.beat_at = time.monotonic()


def are_alive() -> bool:
    """False if any job in this process has died of an error, or has stalled."""
    now = time.monotonic()
    return not any(
        it.has_failed or now - (it.beat_at or now) > STALLED_SECONDS for it in _workers.copy()
    )
