"""A LoRa modem in transparent mode, such as the E220-900T22S(JP): what is written goes on air."""

from collections.abc import Iterator
from contextlib import contextmanager

from kit.devices import lines
from kit.words import Refusal


class Modem:
    """Raises Refusal once it is lost, and must then be opened anew."""

    def __init__(self, port: str, baud: int) -> None:
        self._port = port
        self._line = lines.open_serial(port, baud, missing="lora.missing", unusable="lora.unusable")

    def read(self, seconds: float) -> bytes:
        with self._in_use():
            return self._line.read(seconds)

    def write(self, packet: bytes) -> None:
        with self._in_use():
            self._line.write(packet)

    def close(self) -> None:
        self._line.close()

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise Refusal("lora.lost", device=self._port) from error
