"""A TCP relay on loopback, which keeps what passes and can stop passing it."""

import math
import select
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from threading import Event, Lock

HOST = "127.0.0.1"
_SEND_SECONDS = 30


@dataclass
class Relay:
    port: int
    bytes: int = 0
    passed: list = field(default_factory=list)  # (whether the caller sent it, data)
    is_holding: bool = False

    @property
    def address(self):
        return f"{HOST}:{self.port}"


@contextmanager
def relaying(port, *, at=0, hold_after=math.inf):
    """One connection at a time. After `hold_after` bytes it swallows the rest, as a dead router
    would, and passes on only a hang-up."""
    closing, counting = Event(), Lock()

    def readable(sock):
        while not select.select([sock], [], [], 0.1)[0]:
            # Asked second, so that a contact's last bytes are still counted.
            if closing.is_set():
                return False
        return True

    def carry(source, sink, is_callers):
        with suppress(ConnectionError):
            while readable(source) and (data := source.recv(1 << 16)):
                with counting:
                    relay.is_holding = relay.bytes >= hold_after
                    if relay.is_holding:
                        continue
                    relay.bytes += len(data)
                    relay.passed.append((is_callers, data))
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_WR)

    def serve():
        while readable(listener):
            with (
                suppress(ConnectionRefusedError),
                listener.accept()[0] as near,
                socket.create_connection((HOST, port), _SEND_SECONDS) as far,
            ):
                near.settimeout(_SEND_SECONDS)
                back = threads.submit(carry, far, near, False)
                carry(near, far, True)
                back.result()

    with socket.create_server((HOST, at)) as listener, ThreadPoolExecutor(2) as threads:
        relay = Relay(listener.getsockname()[1])
        serving = threads.submit(serve)
        try:
            yield relay
        finally:
            closing.set()
        serving.result()
