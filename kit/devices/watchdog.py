"""systemd's watchdog, which restarts a node that has hung. See sd_notify(3)."""

import os
import socket
from collections.abc import Callable, Mapping
from contextlib import suppress

# So that a meal or two can be missed on a busy machine.
_MEALS_PER_PERIOD = 4


class Watchdog:
    """It does nothing unless systemd started this process, and listens."""

    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        # The variables stay set, for a process that replaces itself with an update.
        address = environment.get("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        period = environment.get("WATCHDOG_USEC", "")
        is_ours = environment.get("WATCHDOG_PID") in (None, str(os.getpid()))
        is_watched = is_ours and period.isdecimal()
        self._pause_ms = int(period) // 1000 // _MEALS_PER_PERIOD if is_watched else None
        self._is_ready, self._due_ms = False, 0

    def attend(self, uptime_ms: int, is_well: Callable[[], bool]) -> None:
        """Call it often, once the node is up."""
        if not self._address:
            return
        if not self._is_ready:
            self._is_ready = self._send(b"READY=1")
        is_due = self._pause_ms is not None and uptime_ms >= self._due_ms
        if is_due and is_well() and self._send(b"WATCHDOG=1"):
            self._due_ms = uptime_ms + (self._pause_ms or 0)

    def _send(self, state: bytes) -> bool:
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            return bool(line.sendto(state, socket.MSG_DONTWAIT, self._address))
        return False
