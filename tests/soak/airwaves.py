"""From HQ's UDP output to each shelter's tuner, losing packets on the way."""

import random
import socket
import threading
from contextlib import contextmanager, suppress

PORT = 3400
LOSS = 0.05
_PACKET = 188


@contextmanager
def transmitting(seed):
    """Yields the set of ports that have a signal, for the caller to change."""
    reached, stop, rng = set(), threading.Event(), random.Random(seed)

    def carry():
        while not stop.is_set():
            with suppress(TimeoutError):
                data = air.recv(1 << 16)
                packets = [data[at : at + _PACKET] for at in range(0, len(data), _PACKET)]
                for port in list(reached):
                    heard = b"".join(it for it in packets if rng.random() >= LOSS)
                    air.sendto(heard, ("127.0.0.1", port))

    with socket.socket(type=socket.SOCK_DGRAM) as air:
        air.bind(("127.0.0.1", PORT))
        air.settimeout(0.1)
        (thread := threading.Thread(target=carry)).start()
        try:
            yield reached
        finally:
            stop.set()
            thread.join()
