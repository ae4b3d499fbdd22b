"""A parser under trial, and what counts as its failure."""

import signal
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass

from kit.words import LANGUAGES, Refusal
from tests.needs import CORPUS

# Of CPU, so that a busy machine finds no false hang. The slowest input needs under a tenth of it.
HANG_SECONDS = 10
MAX_INPUT_BYTES = 64 * 1024
_MOST_CHUNKS = 200


class Hang(BaseException):
    """Not an Exception, or the code that hangs might catch it."""


@dataclass(frozen=True)
class Target:
    run: Callable[[bytes], object]
    seeds: Callable[[], list[bytes]]
    errors: tuple[type[Exception], ...] = (Refusal,)  # its own. Any other is a finding

    def accepts(self, data):
        """False if it ends in one of its own errors, or in None. A finding is raised."""
        with _watchdog():
            try:
                return self.run(data) is not None
            except self.errors as error:
                if isinstance(error, Refusal):
                    say(error)
                return False


def say(*phrases):
    for said in phrases:
        for language in LANGUAGES:
            said.say(language)


def real_files(*patterns):
    """Other people's, where the corpus is at hand."""
    paths = (path for pattern in patterns for path in sorted(CORPUS.glob(pattern)))
    return [it.read_bytes() for it in paths if it.stat().st_size <= MAX_INPUT_BYTES]


def text(data):
    return data.decode(errors="replace")


def chunks(data):
    """As a stream might be cut. The input's last byte says how finely."""
    size = 1 + len(data) // _MOST_CHUNKS + (data[-1] if data else 0) * 8
    return [data[at : at + size] for at in range(0, len(data), size)]


def joined(units):
    """Several datagrams or units as one input."""
    return b"\n--\n".join(units)


def parted(data):
    return data.split(b"\n--\n")


@contextmanager
def _watchdog():
    def bark(*_):
        raise Hang

    before = signal.signal(signal.SIGVTALRM, bark)
    signal.setitimer(signal.ITIMER_VIRTUAL, HANG_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
