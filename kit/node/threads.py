"""Work that goes on beside a block."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager


@contextmanager
def beside(jobs: Iterable[Callable[[], None]], stop: threading.Event) -> Iterator[None]:
    """Each in a thread. As the block ends it sets `stop`, and waits for them."""
    threads = [threading.Thread(target=job) for job in jobs]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()
