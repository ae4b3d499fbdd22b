"""One contact between two nodes, both ways, for as long as it lasts.

Bytes and a time go in, and bytes come out. Nothing is acknowledged before it is on the disk, and
nothing is remembered of a peer, so either side may vanish at any byte, or come back from a backup.
"""

import secrets
from itertools import groupby

from dtn import bundle, notes
from dtn.bundle import Bundle, BundleError
from dtn.giving import Giver
from dtn.session import Answered, Arrived, Ending, Session
from dtn.taking import Owner, Taker
from dtn.tcpcl import Refuse
from dtn.uptime import Uptime

# The most that is on its way at once, and so the most that an urgent bundle waits behind.
WINDOW_BYTES = 256 * 1024
# A piece crosses the worst usable link well within this.
STALL_MS = 45_000
# A link that stays up compares everything again this often: a store may have shed something.
SURVEY_MS = 10 * 60_000
# Much sooner while the peer is full, since what it left may be a warning. Each one left costs a
# line in every survey, so many wait longer.
SURVEY_FULL_MS = 5000
SURVEY_FULL_MS_EACH = 50

_Load = Bundle | notes.Note | None  # None: not a bundle


class Contact:
    def __init__(self, owner: Owner, session: Session, own: str, hello: notes.Hello) -> None:
        self.session = session
        self.giver, self.taker = Giver(owner.store), Taker(owner)
        self.peer: notes.Hello | None = None
        self.aside: bytes | None = None  # the peer's last, until the owner takes it
        self.was_settled = False
        self._own = own
        self._hello: notes.Hello | None = hello
        self._cargo: dict[int, tuple[str, bool]] = {}  # by transfer: the key, and if it ends there
        # Notes are bundles, and no two bundles may share an ID.
        self._sequence = secrets.randbits(62)
        self._said = self._heard = 0
        self._idle_said: tuple[int, int] | None = None
        self._idle_heard: int | None = None
        self._settled_ms = self._surveyed_ms = session.progress_ms

    @property
    def is_settled(self) -> bool:
        """Each side has all that the other can give it, and knows so."""
        return self._is_idle and self._idle_heard == self._said

    @property
    def takes_asides(self) -> bool:
        return self.session.is_open and bool(self.peer and self.peer.version >= notes.ASIDES_SINCE)

    @property
    def _is_idle(self) -> bool:
        return self.giver.is_idle and not self._cargo

    def receive(self, data: bytes, now: Uptime) -> None:
        if self.is_settled:
            self._settled_ms = now.ms
        arrivals = []
        for event in self.session.receive(data, now.ms):
            if isinstance(event, Arrived):
                arrivals.append(event)
            else:
                self._settle(event)
        self._greet()
        try:
            loads = [(arrived, self._unpack(arrived)) for arrived in arrivals]
            # Whatever came together is stored together, with one sync of the disk.
            for _, run in groupby(loads, lambda pair: _kind(pair[1])):
                self._handle(list(run))
        except _NonsenseError:
            self.session.end(Ending.GARBLED)
        self.was_settled |= self.is_settled

    def output(self, now: Uptime) -> bytes:
        """What to send now. Call it after `receive`, when the store changes, and now and then."""
        if self.is_settled:
            self._settled_ms = now.ms
            left = self.giver.no_room
            wait_ms = SURVEY_FULL_MS + SURVEY_FULL_MS_EACH * left if left else SURVEY_MS
            if now.ms - self._surveyed_ms >= min(wait_ms, SURVEY_MS):
                self._surveyed_ms = now.ms
                self.giver.survey_again()
        elif now.ms - max(self._settled_ms, self.session.progress_ms) >= STALL_MS:
            self.session.end(Ending.STALLED)
        if self.session.is_open:
            self._give(now)
        self.was_settled |= self.is_settled
        return self.session.output(now.ms)

    def say_aside(self, data: bytes) -> None:
        self._say(notes.Aside(data))

    def _greet(self) -> None:
        if self._hello and self.session.is_open:
            self._say(self._hello)
            self._hello = None

    def _give(self, now: Uptime) -> None:
        self.giver.look_for_news()
        # A question is small, and may be about something urgent, so it does not wait for room.
        while question := self.giver.next_question():
            self._say(question)
        while self.session.unanswered_bytes < WINDOW_BYTES:
            if cargo := self.giver.next_cargo(now):
                self._cargo[self._say(cargo.load)] = (cargo.key, cargo.is_last)
            elif question := self.giver.next_question():
                self._say(question)
            else:
                break
        if self._is_idle and self._idle_said != (self._said, self._heard):
            self._idle_said = (self._said, self._heard)
            self._say(notes.Idle(self._heard))

    def _say(self, load: Bundle | notes.Note) -> int:
        self._said += not isinstance(load, notes.Idle)
        if isinstance(load, Bundle):
            return self.session.transfer(bundle.encode(load))
        self._sequence += 1
        return self.session.transfer(notes.wrap(load, self._own, self.session.peer, self._sequence))

    def _settle(self, answered: Answered) -> None:
        if cargo := self._cargo.pop(answered.transfer, None):
            key, is_last = cargo
            self.giver.settle(key, answered.refusal, is_last=is_last)

    def _unpack(self, arrived: Arrived) -> _Load:
        try:
            whole = bundle.decode(arrived.data)
            return notes.unwrap(whole, self._own) or whole
        except BundleError:
            return None
        except ValueError as error:
            raise _NonsenseError from error

    def _handle(self, run: list[tuple[Arrived, _Load]]) -> None:
        loads = [load for _, load in run]
        self._heard += sum(not isinstance(load, notes.Idle) for load in loads)
        self._idle_heard = None
        if bundles := [load for load in loads if isinstance(load, Bundle)]:
            refusals = self.taker.take(bundles)
            self.giver.never_offer(each.key for each in bundles)
        elif pieces := [it for it in loads if isinstance(it, notes.Piece) and it.shell is None]:
            refusals = self.taker.keep(pieces)
        else:
            refusals = [self._hear(load) for load in loads]
        for (arrived, _), refusal in zip(run, refusals, strict=True):
            self.session.answer(arrived, refusal)

    def _hear(self, load: _Load) -> Refuse | None:
        match load:
            case notes.Hello():
                self.peer = load
            case notes.Survey():
                self._say(self.taker.compare(load))
            case notes.Offer():
                self._say(self.taker.choose(load))
            case notes.Differences() | notes.Want():
                try:
                    self.giver.hear(load)
                except ValueError as error:
                    raise _NonsenseError from error
            case notes.Piece():
                self.giver.never_offer([load.key.hex()])
                return self.taker.finish(load)
            case notes.Aside():
                self.aside = load.data
            case notes.Idle():
                self._idle_heard = load.heard
            case _:
                return Refuse.NOT_ACCEPTABLE
        return None


class _NonsenseError(Exception):
    """The peer has left the protocol."""


def _kind(load: _Load) -> tuple[type, bool]:
    return type(load), isinstance(load, notes.Piece) and load.shell is None
