"""Serial scanners and cameras, each read by a thread for as long as the desk is open."""

import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from functools import partial

from kit.node import threads
from kit.node.settings import Desk
from kit.words import Refusal

_RETRY_SECONDS = 2

_Codes = Callable[[threading.Event], Generator[str, None, None]]


@contextmanager
def reading(wanted: Desk, hear: Callable[[str | Refusal], object]) -> Iterator[None]:
    from kit.devices import camera, scanner

    sources: list[_Codes] = []
    if wanted.scanner:
        sources.append(lambda stop: scanner.codes(wanted.scanner, wanted.baud, stop))
    if wanted.camera:
        sources.append(lambda stop: camera.codes(wanted.camera, stop))
    stop = threading.Event()
    with threads.beside([partial(_read, it, hear, stop) for it in sources], stop):
        yield


def _read(codes: _Codes, hear: Callable[[str | Refusal], object], stop: threading.Event) -> None:
    """A device that is unplugged is named once, and works again when it is plugged back in."""
    told = None
    while True:
        try:
            with closing(codes(stop)) as each:
                for code in each:
                    told = None
                    hear(code)
            return  # the desk is closing, or a recording has ended
        except Refusal as refusal:
            if refusal.phrase != told:
                told = refusal.phrase
                hear(refusal)
        if stop.wait(_RETRY_SECONDS):
            return
