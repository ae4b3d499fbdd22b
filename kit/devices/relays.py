"""USB relay boards of the LCUS type: A0, the channel, 1 or 0, and their sum."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass

from kit.devices import lines
from kit.devices.cues import Cue

_WAIT_SECONDS = 2.0
# A board has no framing but silence, and may drop a command that treads on another's heels.
_GAP_SECONDS = 0.05
_KEYS = {
    "missing": "equipment.port_missing",
    "busy": "equipment.port_busy",
    "hung": "equipment.port_hung",
}


def command(channel: int, is_on: bool) -> bytes:
    return bytes([0xA0, channel, is_on, (0xA0 + channel + is_on) % 256])


@dataclass
class Relay:
    port: str
    channel: int
    baud: int
    is_program = False

    def show(self, cue: Cue) -> None:
        with self._opened() as line:
            line.write(command(self.channel, cue.is_on))
            line.drain()
            time.sleep(_GAP_SECONDS)

    def check(self) -> None:
        with self._opened():
            pass

    @contextmanager
    def _opened(self) -> Iterator[lines.Serial]:
        try:
            with closing(self._take_turn()) as line:
                yield line
        except OSError as error:
            refusal = lines.explain(error, self.port, _KEYS, "equipment.port_failed", detail=error)
            raise refusal from error

    def _take_turn(self) -> lines.Serial:
        """The board's other channels, in this process or another, hold it only for a moment."""
        deadline = time.monotonic() + _WAIT_SECONDS
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                return lines.Serial(self.port, self.baud)
            time.sleep(_GAP_SECONDS / 2)
        return lines.Serial(self.port, self.baud)
