"""A stream of bytes to and from a device: over TCP, whichever side dials, or over a serial port."""

import errno
import ipaddress
import os
import select
import socket
import termios
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Literal, NoReturn, Protocol

import serial

from kit.devices import polling
from kit.words import Refusal

Control = Literal["rts", "dtr"]

_CHUNK = 65536
_WAIT_SECONDS = 5
# A cut cable closes nothing. These find it in about a minute and a half.
_KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}

# With no flow control, a serial port that takes nothing for this long has hung.
_SERIAL_SECONDS = 2.0
_DRAIN_POLL_SECONDS = 0.01
_BITS_PER_BYTE = 10
_FAULTS: dict[int | None, str] = {
    errno.ENOENT: "missing",
    errno.ENODEV: "missing",
    errno.ENXIO: "missing",
    errno.EBUSY: "busy",
    errno.EWOULDBLOCK: "busy",
    errno.ETIMEDOUT: "hung",
}


class Line(Protocol):
    """Raises OSError once it is broken, and must then be opened anew."""

    def read(self, seconds: float) -> bytes | None:
        """Empty if nothing came in time. None if one caller has gone, and another may come."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Dialled:
    def __init__(self, host: str, port: int) -> None:
        self._socket = _watched(socket.create_connection((host, port), _WAIT_SECONDS))

    def read(self, seconds: float) -> bytes:
        if not polling.ready([self._socket.fileno()], seconds):
            return b""
        if data := self._socket.recv(_CHUNK):
            return data
        raise ConnectionResetError("closed by the other side")

    def write(self, data: bytes) -> None:
        if data:
            self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


class Listening:
    """One caller at a time. HQ signs what it says, so only the allowed addresses may call."""

    def __init__(self, host: str, port: int, allowed: Sequence[str]) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._server = socket.create_server((host, port), family=family)
        self._allowed = [ipaddress.ip_network(network) for network in allowed]
        self._caller: socket.socket | None = None

    def read(self, seconds: float) -> bytes | None:
        ready = polling.ready([it.fileno() for it in (self._caller, self._server) if it], seconds)
        if self._caller and self._caller.fileno() in ready:
            with suppress(OSError):
                if data := self._caller.recv(_CHUNK):
                    return data
            self._hang_up()
            return None
        if ready:
            caller, (address, *_) = self._server.accept()
            if any(ipaddress.ip_address(address) in network for network in self._allowed):
                # A receiver that has restarted calls again while its old call still looks open.
                self._hang_up()
                self._caller = _watched(caller)
                return None
            caller.close()
        return b""

    def write(self, data: bytes) -> None:
        if self._caller and data:
            with suppress(OSError):  # the next read finds that it has gone
                self._caller.sendall(data)

    def close(self) -> None:
        self._hang_up()
        self._server.close()

    def _hang_up(self) -> None:
        if self._caller:
            self._caller.close()
        self._caller = None


def open_serial(device: str, baud: int, *, missing: str, unusable: str) -> "Serial":
    """The two keys say, in the words for this kind of device, why it would not open."""
    try:
        return Serial(device, baud)
    except OSError as error:
        keys = {"missing": missing, "busy": "device.busy"}
        raise explain(error, device, keys, unusable, baud=baud) from error


def explain(
    error: OSError, device: str, keys: Mapping[str, str], otherwise: str, **values: object
) -> Refusal:
    """`keys` has this kind of device's words for a port that is `missing`, `busy` or `hung`."""
    if isinstance(error, PermissionError):
        return Refusal("device.forbidden", device=device, group="dialout")
    key = keys.get(_FAULTS.get(error.errno, ""), otherwise)
    return Refusal(key, device=device, port=device, **values)


class Serial:
    """pyserial only sets the port up: its own reading and writing use select, and spin if stuck."""

    def __init__(
        self, device: str, baud: int, *, is_shared: bool = False, low: Control | None = None
    ) -> None:
        """Linux raises both control lines as a port opens. `low` falls again at once."""
        with _as_os_errors():
            self._port = serial.Serial(baudrate=baud, exclusive=None if is_shared else True)
            if low:
                self.set(low, False)
            self._port.port = device
            self._port.open()

    def set(self, line: Control, is_high: bool) -> None:
        setattr(self._port, line, is_high)

    def read(self, seconds: float) -> bytes:
        with suppress(BlockingIOError):
            if polling.ready([self._port.fileno()], seconds):
                if data := os.read(self._port.fileno(), _CHUNK):
                    return data
                raise OSError(errno.EIO, "the device has gone")
        return b""

    def write(self, data: bytes) -> None:
        deadline = time.monotonic() + _SERIAL_SECONDS
        while data:
            left = deadline - time.monotonic()
            if left <= 0 or not polling.ready([self._port.fileno()], left, select.POLLOUT):
                self._give_up()
            with suppress(BlockingIOError):
                data = data[os.write(self._port.fileno(), data) :]

    def drain(self) -> None:
        """For a device that never answers, bytes that do not leave are the only sign of a hang."""
        sending = self._port.out_waiting * _BITS_PER_BYTE / max(self._port.baudrate, 1)
        deadline = time.monotonic() + sending + _SERIAL_SECONDS
        while self._port.out_waiting:
            if time.monotonic() > deadline:
                self._give_up()
            time.sleep(_DRAIN_POLL_SECONDS)

    def close(self) -> None:
        if self._port.is_open:
            with suppress(OSError):
                self.drain()  # Linux would wait 30 s for a device that has hung
            self._port.close()

    def _give_up(self) -> NoReturn:
        with _as_os_errors():
            self._port.reset_output_buffer()  # or it might open a door when it wakes
        raise OSError(errno.ETIMEDOUT, "the device takes nothing")


@contextmanager
def _as_os_errors() -> Iterator[None]:
    """Of the class that their numbers call for, which pyserial's own are not."""
    try:
        yield
    except (serial.SerialException, termios.error) as error:
        raise OSError(*error.args) from error
    except (ValueError, OverflowError) as error:  # a speed that this port cannot do
        raise OSError(str(error)) from error


def _watched(connection: socket.socket) -> socket.socket:
    connection.settimeout(_WAIT_SECONDS)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in _KEEPALIVE.items():
        if hasattr(socket, option):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
    return connection
