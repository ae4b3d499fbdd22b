"""What `tasuki run` is exchanging just now, for the desk and `status` in other processes.

It is a file of fixed size, rewritten in place and never synced, and not a row in the database: it
must change many times a second without wearing a card, and must not freeze when the disk is full.
It counts only while its writer holds a lock on it, and keeps the uptime at its start fresh.
"""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

import msgspec

from kit.node import clock, files
from kit.trust.roster import Role
from kit.words import Phrase, phrase

FILE = "activity"
_FILE_BYTES = 64 * 1024
_MOST_SHOWN = 32
_MOST_PAST = 8
_READS = 20
_PULSE_BYTES = 8
# Longer than the links ever wait for the disk or the database.
FROZEN_MS = 20_000

Phase = Literal["exchanging", "done", "cut"]


@dataclass(frozen=True)
class Visit:
    """One link or stick, now or lately."""

    name: str
    carrier: Literal["link", "stick", "folder"]
    phase: Phase
    since: datetime  # when it came to this phase
    present: bool = True
    taken: int = 0
    given: int = 0
    trouble: Phrase | None = None
    role: Role | None = None  # of the node at the other end, if the roster has it

    @property
    def line(self) -> Phrase:
        """What to tell whoever is waiting on it."""
        state: str = self.phase
        if self.phase == "done":
            is_all_well = self.present and not (self.trouble and self.carrier == "link")
            state = f"done_{self.carrier}" if is_all_well else "past"
        said = phrase(f"contact.{state}", name=self.name, taken=self.taken, given=self.given)
        return phrase("contact.but", line=said, cause=self.trouble) if self.trouble else said


class Board:
    """The writer's side. Any thread may use it."""

    def __init__(self, descriptor: int | None) -> None:
        self._descriptor = descriptor
        self._lock = threading.Lock()
        self._visits: dict[object, Visit] = {}

    def note(self, token: object, visit: Visit | None) -> None:
        """`token` is the same for every note of one visit. None takes it back."""
        with self._lock:
            if self._visits.get(token) == visit:
                return
            self._visits.pop(token, None)
            if visit:
                self._visits[token] = visit
            for past in [key for key, it in self._visits.items() if not it.present][:-_MOST_PAST]:
                del self._visits[past]
            self.publish()

    def publish(self) -> None:
        visits = list(reversed(self._visits.values()))
        visits.sort(key=_urgency)
        del visits[_MOST_SHOWN:]
        while len(data := msgspec.json.encode(visits)) > _FILE_BYTES:
            visits.pop()
        self._write(data.ljust(_FILE_BYTES), _PULSE_BYTES)

    def beat(self) -> None:
        """A process that has frozen still holds its lock."""
        self._write(clock.system_clock().uptime.ms.to_bytes(_PULSE_BYTES), 0)

    def _write(self, data: bytes, at: int) -> None:
        if self._descriptor is not None:
            with suppress(OSError):
                os.pwrite(self._descriptor, data, at)


@contextmanager
def published(home: Path) -> Iterator[Board]:
    """Of two processes that run one home, the first is the one that is seen."""
    try:
        descriptor = os.open(home / FILE, os.O_RDWR | os.O_CREAT, 0o600)
    except OSError:
        yield Board(None)
        return
    try:
        # A reader holds the lock for an instant, to see that nobody else does.
        is_ours = any(files.try_lock(descriptor) for _ in _patiently())
        board = Board(descriptor if is_ours else None)
        board.publish()
        board.beat()
        yield board
    finally:
        os.close(descriptor)


def read(home: Path) -> list[Visit] | None:
    """None if the node is not running, or has frozen."""
    with suppress(OSError), (home / FILE).open("rb", buffering=0) as file:
        if files.try_lock(file.fileno(), is_shared=True):
            return None
        beat_ms = int.from_bytes(os.pread(file.fileno(), _PULSE_BYTES, 0))
        if clock.system_clock().uptime.ms - beat_ms > FROZEN_MS:
            return None
        for _ in _patiently():
            with suppress(ValueError):  # caught half rewritten
                data = os.pread(file.fileno(), _FILE_BYTES, _PULSE_BYTES)
                return msgspec.json.decode(data, type=list[Visit])
        return []
    return None


def _urgency(visit: Visit) -> tuple[bool, ...]:
    """Those under way, then those in trouble, then the rest. The past stays in order of time."""
    if not visit.present:
        return (True,)
    return False, visit.phase == "done", visit.trouble is None


def _patiently() -> Iterator[None]:
    for _ in range(_READS):
        yield
        time.sleep(0.002)
