"""Playing 16-bit mono sound, in real time, to a sound card or to anything that takes samples."""

import shlex
import threading
import time
from pathlib import Path

from kit.devices import streams

_ALSA = "alsa:"
# What is written cannot be taken back, so a graver message waits this long. Less would let a busy
# machine run dry, which pops.
_AHEAD_SECONDS = 0.3
_BUFFER_MICROSECONDS = 250_000
# A card that takes nothing for so long has hung.
_PATIENCE_SECONDS = 5.0


class _Patience(threading.Event):
    """Set by itself, once a wait has been too long."""

    def renew(self) -> None:
        self._until = time.monotonic() + _PATIENCE_SECONDS

    def is_set(self) -> bool:
        return time.monotonic() > self._until

    def wait(self, timeout: float | None = None) -> bool:
        time.sleep(timeout or 0)
        return self.is_set()


class SoundCard:
    """Raises OSError or Refusal once it is broken, and must then be opened anew."""

    def __init__(self, output: str, rate: int, folder: Path) -> None:
        self._rate, self._patience = rate, _Patience()
        self._patience.renew()
        self._sink = streams.open_sink(address_of(output, rate), folder, self._patience)
        self._ends_at = time.monotonic()  # when all that is written will have been heard

    def play(self, samples: bytes) -> None:
        """Returns when it is time for more."""
        self._patience.renew()
        self._sink.write(samples)
        self._ends_at = max(self._ends_at, time.monotonic()) + len(samples) / 2 / self._rate
        time.sleep(max(0.0, self._ends_at - _AHEAD_SECONDS - time.monotonic()))

    def drain(self) -> None:
        """Returns when the last of it has been heard. A player starts late by its own buffer."""
        time.sleep(max(0.0, self._ends_at + _BUFFER_MICROSECONDS / 1e6 - time.monotonic()))

    def close(self) -> None:
        self._sink.close()


def address_of(output: str, rate: int) -> str:
    return through_alsa(output, "aplay", f"-r {rate} -B {_BUFFER_MICROSECONDS}")


def through_alsa(address: str, program: str, options: str) -> str:
    """`alsa:DEVICE` as the command that plays or records there. Any other is as it was."""
    if not address.startswith(_ALSA):
        return address
    device = shlex.quote(address.removeprefix(_ALSA) or "default")
    return f"exec:{program} -q -t raw -f S16_LE -c 1 {options} -D {device}"
