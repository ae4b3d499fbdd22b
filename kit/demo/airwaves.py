"""A stage's television: HQ's real stream, on loopback, through air that loses packets."""

import random
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from kit.broadcast.ts import PACKET_BYTES
from kit.node import threads
from kit.node.air import services
from kit.node.home import Node
from kit.node.settings import Broadcast, Settings, Tuner

LOSS = 0.05
_LOOPBACK = "127.0.0.1"
_POLL_SECONDS = 0.05


@contextmanager
def between(hq: Node, viewers: Sequence[Node]) -> Iterator[None]:
    with _socket() as air, ExitStack() as stack:
        with ExitStack() as spares:
            tuners = [spares.enter_context(_socket()).getsockname() for _ in viewers]
        stop, chance = threading.Event(), random.Random(0)

        def blow() -> None:
            while not stop.is_set():
                with suppress(OSError):
                    data = air.recv(2**16)
                    starts = range(0, len(data), PACKET_BYTES)
                    for tuner in tuners:
                        kept = (it for it in starts if chance.random() > LOSS)
                        air.sendto(b"".join(data[it : it + PACKET_BYTES] for it in kept), tuner)

        stack.enter_context(threads.beside([blow], stop))
        for viewer, tuner in zip(viewers, tuners, strict=True):
            receiving = Settings(tuners=(Tuner(_url(tuner)),))
            stack.enter_context(services.running(viewer, receiving, lambda said: None))
        sending = Settings(broadcast=Broadcast(_url(air.getsockname())))
        stack.enter_context(services.running(hq, sending, lambda said: None))
        yield


def _socket() -> socket.socket:
    made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.bind((_LOOPBACK, 0))
    made.settimeout(_POLL_SECONDS)
    return made


def _url(address: tuple[str, int]) -> str:
    return f"udp://{address[0]}:{address[1]}"
