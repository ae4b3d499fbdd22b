"""The other direction of a contact: saying what is lacking here, and storing what comes."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from enum import Enum, auto
from functools import cache
from typing import Protocol

from dtn import notes
from dtn.bundle import MAX_BYTES, Bundle, BundleError, decode
from dtn.pieces import Pieces
from dtn.store import PIECE_BYTES, Store
from dtn.tcpcl import Refuse


class Verdict(Enum):
    TAKEN = auto()
    KNOWN = auto()
    REFUSED = auto()
    NO_ROOM = auto()


class NoRoomError(Exception):
    """The disk did not take a transaction."""


class Owner(Protocol):
    """The node that a contact works for."""

    store: Store
    pieces: Pieces

    def transaction(self) -> AbstractContextManager[None]:
        """It may raise NoRoomError."""

    def room(self, lane: int) -> int:
        """How many more bytes of this lane it would take."""

    def take(self, bundles: Sequence[Bundle]) -> list[Verdict]:
        """Judge each. What it takes is on the disk before this returns."""


_REFUSALS = {Verdict.REFUSED: Refuse.NOT_ACCEPTABLE, Verdict.NO_ROOM: Refuse.NO_RESOURCES}


class Taker:
    def __init__(self, owner: Owner) -> None:
        self.taken = 0
        self.refused = 0
        self.no_room = 0  # here, since the peer's last survey began
        self._owner = owner
        self._unfit: set[bytes] = set()  # more pieces of these may already be on their way

    def compare(self, survey: notes.Survey) -> notes.Differences:
        if not any(prefix for _, prefix, _ in survey.ranges):
            self.no_room = 0
            self._unfit.clear()
        counts: list[int | None] = []
        for lane, prefix, fingerprint in survey.ranges:
            own = self._owner.store.range(lane, prefix)
            counts.append(None if own.fingerprint == fingerprint else own.bundles)
        return notes.Differences(counts)

    def choose(self, offer: notes.Offer) -> notes.Want:
        room, chosen, starts = cache(self._owner.room), 0, []
        known = self._owner.store.known([key.hex() for _, key, _ in offer.items])
        for lane, raw_key, size in offer.items:
            key = raw_key.hex()
            if key in known:
                starts.append(notes.KNOWN)
                continue
            held = self._owner.pieces.held(key) if size >= PIECE_BYTES else 0
            if chosen + size - held > room(lane):
                starts.append(notes.NO_ROOM)
                self.no_room += 1
            else:
                starts.append(held)
                chosen += size - held
        return notes.Want(starts)

    def take(self, bundles: Sequence[Bundle]) -> list[Refuse | None]:
        verdicts = self._owner.take(bundles)
        self.taken += verdicts.count(Verdict.TAKEN)
        self.refused += verdicts.count(Verdict.REFUSED)
        self.no_room += verdicts.count(Verdict.NO_ROOM)
        return [_REFUSALS.get(verdict) for verdict in verdicts]

    def keep(self, pieces: Sequence[notes.Piece]) -> list[Refuse | None]:
        """Pieces that are not the last of their bundle."""
        try:
            with self._owner.transaction():
                return [self._keep(piece) for piece in pieces]
        except NoRoomError:
            keys = {piece.key for piece in pieces}
            self.no_room += len(keys - self._unfit)
            self._unfit |= keys
            return [Refuse.NO_RESOURCES] * len(pieces)

    def finish(self, piece: notes.Piece) -> Refuse | None:
        key, new = piece.key.hex(), self._new_part(piece)
        if not isinstance(new, bytes):
            return new
        bundle = _filled(piece.shell or b"", self._owner.pieces.read(key) + new)
        # Whoever brought the beginning may have had it wrong.
        refusal = self.take([bundle])[0] if bundle and bundle.key == key else Refuse.RETRANSMIT
        if refusal is not Refuse.NO_RESOURCES:
            with suppress(NoRoomError), self._owner.transaction():
                self._owner.pieces.discard(key)
        return refusal

    def _keep(self, piece: notes.Piece) -> Refuse | None:
        if not isinstance(new := self._new_part(piece), bytes):
            return new
        if new:
            self._owner.pieces.append(piece.key.hex(), new)
        return None

    def _new_part(self, piece: notes.Piece) -> bytes | Refuse:
        """Two peers may be bringing the same bundle at once."""
        key = piece.key.hex()
        if key in self._owner.store:
            return Refuse.COMPLETED
        if piece.key in self._unfit:
            return Refuse.NO_RESOURCES
        if piece.start + len(piece.data) > MAX_BYTES:
            return Refuse.NOT_ACCEPTABLE
        held = self._owner.pieces.held(key)
        return Refuse.RETRANSMIT if piece.start > held else piece.data[held - piece.start :]


def _filled(shell: bytes, payload: bytes) -> Bundle | None:
    try:
        bundle = decode(shell)
    except BundleError:
        return None
    return replace(bundle, payload=replace(bundle.payload, data=payload))
