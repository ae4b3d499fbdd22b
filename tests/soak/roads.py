"""A ferry keeps calling one address, which leads to wherever it is parked."""

import math
import time
from dataclasses import dataclass

from kit.node.exchange import activity
from tests.relay import relaying

_PATIENCE_SECONDS = 600  # it only ends a soak that has failed


@dataclass(frozen=True)
class Visit:
    done: activity.Visit | None  # what the driver's screen said, if it came to DONE
    was_cut: bool


def port_of(ferry):
    return ferry.port + 1000


def visit(ferry, stop, cut_after=math.inf):
    """The driver waits for DONE, unless the link dies after so many bytes."""

    def links():
        return [it for it in activity.read(ferry.home) or () if it.present]

    def wait_for(find):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while ferry.is_running and stop.is_running:
            if found := find():
                return found
            assert time.monotonic() < deadline, f"{ferry.name} is stuck at {stop.name}: {links()}"
            time.sleep(0.02)
        return None

    def ending():
        if relay.bytes:
            ferry.at_work.set()
            stop.at_work.set()
        if relay.is_holding:
            return Visit(None, was_cut=True)
        return next((Visit(it, was_cut=False) for it in links() if it.phase == "done"), None)

    wait_for(lambda: not links())
    with relaying(stop.port, at=port_of(ferry), hold_after=cut_after) as relay:
        return wait_for(ending) or Visit(None, was_cut=False)
