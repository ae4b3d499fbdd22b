"""Keying a mini-FM transmitter over a serial port: by RTS, by DTR, or by commands."""

from contextlib import suppress

from kit.devices import lines
from kit.devices.cues import Cue
from kit.words import Refusal

Key = lines.Control | tuple[bytes, bytes]  # or the commands for off and on


class Transmitter:
    """Its port is opened when first needed, and again after any failure."""

    def __init__(self, port: str, baud: int, key: Key) -> None:
        self._name, self._baud, self._key = port, baud, key
        self._port: lines.Serial | None = None

    def show(self, cue: Cue) -> None:
        if self._port:
            with suppress(Refusal):  # it may have been plugged in again, weeks ago
                return self._switch(cue.is_on)
        return self._switch(cue.is_on)

    def close(self) -> None:
        if port := self._port:
            self._port = None
            with suppress(OSError):
                port.close()

    def _switch(self, is_on: bool) -> None:
        try:
            port = self._port = self._port or self._open()
            if isinstance(self._key, str):
                port.set(self._key, is_on)
            else:
                port.write(self._key[is_on])
                port.drain()
        except OSError as error:
            self.close()
            raise Refusal("sound.cannot_key", port=self._name, detail=error) from error

    def _open(self) -> lines.Serial:
        # It stays open, and the commands may be for one channel of a board that relays use too.
        low = self._key if isinstance(self._key, str) else None
        return lines.Serial(self._name, self._baud, is_shared=True, low=low)
