"""Keeping a running node's services going. What failed may mend, and nobody is there to restart."""

import sqlite3
import threading
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from functools import partial

from kit.node import failures, log, threads
from kit.node.home import Node, open_home
from kit.words import Phrase, Refusal, Tell, phrase

RETRY_SECONDS = 2.0
# A trouble that stays away for so long is news again.
_FORGOTTEN_MS = 60_000


class Troubles:
    """Tells each kind once for as long as it keeps coming: a scan meets forty empty channels."""

    def __init__(self, node: Node, tell: Tell, wording: str = "air.trying_again") -> None:
        self._node, self._tell, self._wording = node, tell, wording
        self._met_ms: dict[str, int] = {}

    def meet(self, error: Exception) -> str:
        """Returns its kind."""
        refusal = failures.explain(error, self._node.home)
        kind, now_ms = kind_of(refusal), self._node.read_clock().uptime.ms
        last_ms, self._met_ms[kind] = self._met_ms.get(kind), now_ms
        if last_ms is None or now_ms - last_ms >= _FORGOTTEN_MS:
            self._tell(said := phrase(self._wording, cause=refusal.phrase))
            with suppress(sqlite3.Error):
                log.refusal(self._node, Refusal.of(said))
        return kind


def kind_of(refusal: Refusal) -> str:
    """Whatever it is about."""
    said = refusal.phrase
    while isinstance(cause := said.values.get("cause"), Phrase):
        said = cause
    return said.key


def retry(
    attempt: Callable[[], object], stop: threading.Event, meet: Callable[[Exception], object]
) -> None:
    """Until stopped, however each attempt ends."""
    while not stop.is_set():
        try:
            attempt()
        except Exception as error:
            if not stop.is_set():
                meet(error)
        stop.wait(RETRY_SECONDS)


def beside(
    node: Node, jobs: Iterable[Callable[[Node], object]], stop: threading.Event, tell: Tell
) -> AbstractContextManager[None]:
    """Each in a thread with its own connection to the home, for as long as the block lasts."""

    def work(job: Callable[[Node], object]) -> None:
        told = None
        while not stop.is_set():
            try:
                with open_home(node.home, read_clock=node.read_clock) as own:
                    job(own)
                return
            except Exception as error:  # of the home itself, so there is no log to write in
                if (cause := failures.explain(error, node.home).phrase) != told:
                    tell(phrase("air.trying_again", cause=(told := cause)))
            stop.wait(RETRY_SECONDS)

    return threads.beside([partial(work, it) for it in jobs], stop)
