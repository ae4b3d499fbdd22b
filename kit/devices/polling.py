"""Waiting on descriptors. select cannot wait for one above 1023, as a large gateway has."""

import select
from collections.abc import Sequence


def ready(descriptors: Sequence[int], seconds: float, event: int = select.POLLIN) -> list[int]:
    """Those that are ready, or broken, which the read or write then reports."""
    poll = select.poll()
    for descriptor in descriptors:
        poll.register(descriptor, event)
    return [descriptor for descriptor, _ in poll.poll(max(seconds, 0) * 1000)]
