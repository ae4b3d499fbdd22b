"""Files, pipes and devices."""

import errno
import fcntl
import os
import select
import stat
import threading
from contextlib import suppress
from io import FileIO
from pathlib import Path

from kit.devices import polling
from kit.devices.streams.ends import PACKET_BYTES, READ_BYTES, Origin

_DEVICES = Path("/dev")
# How long a stalled writer may take to notice that it should stop.
_POLL_SECONDS = 0.1
# A pipe with any room takes this much whole, so even a blocking stdout never holds us.
_ATOMIC_BYTES = select.PIPE_BUF // PACKET_BYTES * PACKET_BYTES


class Reader:
    def __init__(self, file: FileIO) -> None:
        self._file = file
        status = os.fstat(file.fileno())
        self.origin: Origin = "live"
        self.size: int | None = None
        if stat.S_ISREG(status.st_mode):
            self.origin, self.size = "recording", status.st_size
        elif stat.S_ISFIFO(status.st_mode) or stat.S_ISSOCK(status.st_mode):
            self.origin = "pipe"
            # The usual 64 KiB is 30 ms of a channel, and a tuner drops what it cannot hand over.
            with suppress(OSError):
                fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, READ_BYTES)

    def read(self, seconds: float) -> bytes | None:
        # Linux calls a FIFO ready only once a writer has come, so having none yet is not the end.
        if not polling.ready([self._file.fileno()], seconds):
            return b""
        try:
            return os.read(self._file.fileno(), READ_BYTES) or None
        except OSError as error:
            # A DVB device says EOVERFLOW once when its buffer has overrun, and then goes on.
            if error.errno in (errno.EAGAIN, errno.EOVERFLOW):
                return b""
            raise

    def close(self) -> None:
        self._file.close()


class Writer:
    def __init__(self, file: FileIO, stop: threading.Event) -> None:
        self._file, self._stop = file, stop
        self.is_file = stat.S_ISREG(os.fstat(file.fileno()).st_mode)

    def write(self, data: bytes) -> None:
        left, step = memoryview(data), len(data) if self.is_file else _ATOMIC_BYTES
        while left:
            if polling.ready([self._file.fileno()], _POLL_SECONDS, select.POLLOUT):
                if written := self._file.write(left[:step]):
                    left = left[written:]
                    continue
                self._stop.wait(_POLL_SECONDS)  # a driver with no poll always claims to be ready
            if self._stop.is_set():
                raise _cancelled()

    def close(self) -> None:
        self._file.close()


def standard_input() -> Reader:
    return Reader(FileIO(0, "r", closefd=False))


def standard_output(stop: threading.Event) -> Writer:
    return Writer(FileIO(1, "w", closefd=False), stop)


def reader(path: Path) -> Reader:
    return Reader(FileIO(path, "r", opener=_without_waiting))


def writer(path: Path, stop: threading.Event) -> Writer:
    if path.is_relative_to(_DEVICES) and not path.is_relative_to(_DEVICES / "shm"):
        path.stat()  # a file made in an unplugged modulator's place would look like one that works
    while True:
        try:
            return Writer(FileIO(path, "w", opener=_without_waiting), stop)
        except OSError as error:
            if error.errno != errno.ENXIO or not path.is_fifo():
                raise
        if stop.wait(_POLL_SECONDS):
            raise _cancelled()


def _without_waiting(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NONBLOCK | os.O_NOCTTY, 0o666)


def _cancelled() -> OSError:
    return OSError(errno.ECANCELED, os.strerror(errno.ECANCELED))
