"""Which object's packet goes next. The choice is made anew for each, so nothing waits on a file.

In order: a new warning; the warnings that are due again; other new text; other text that is due;
then attachments, in whatever room is left; and in what they leave, the parts of an update.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from kit.broadcast import alc, fdt
from kit.broadcast.fdt import Content
from kit.broadcast.reel import Reel


class Lane(IntEnum):
    """A message's lane is its rank."""

    HEARTBEAT = 0
    RANK_1, RANK_2, RANK_3, RANK_4, RANK_5, RANK_6 = range(1, 7)
    DRILL = 7
    BACKGROUND = 8
    UPDATE = 9  # never text


# Seconds in which enough of a text comes round, where there is room. A warning's is under half of
# the 2 s in which a receiver should have it, which leaves the other half for loss.
PERIODS = dict(enumerate((2.0, 0.7, 0.8, 0.9, 1.0, 3.0, 5.0, 6.0, 30.0)))
LAST_URGENT = Lane.RANK_4
# Of the room that graver lanes leave, the most that one takes: so none starves those after it.
_SHARE, _SHARE_BESIDE_ATTACHMENTS = 0.6, 0.3
_SLOWER = 1.1  # each lane than the one before, at the least
# How many times its own size a turn is. Two bear the loss of one TS packet in five.
_TEXT_TIMES, _ATTACHMENT_TIMES = 3.0, 2.0
# So much of a new object goes before the next has any: enough when 5% of TS packets are lost.
_FIRST_TIMES, _FIRST_SPARE = 1.3, 2
# A new warning holds the air for this many symbols at most, whatever its size.
LONGEST_INTERRUPTION = 64
FILE_SECONDS = 10.0  # between an attachment's turns, at the least
# An update is on air for days, and a receiver spends its battery on every packet that is not null.
UPDATE_SHARE = 0.25
# The FDT is for other makes of receiver. Ours never wait for it.
FDT_SECONDS, _FDT_SHARE = 2.0, 0.05


@dataclass(frozen=True)
class Item:
    content: Content
    lane: Lane
    is_text: bool = True
    # On a shared channel: whose it is, and whether it went out before a restart.
    tsi: int = 0
    has_aired: bool = False


def reel_of(item: Item, tsi: int, symbol_size: int) -> Reel:
    times = _TEXT_TIMES if item.is_text else _ATTACHMENT_TIMES
    return Reel(item.content.packed.data, tsi, item.content.toi, symbol_size, times)


def fdt_reel(data: bytes, tsi: int, symbol_size: int) -> Reel:
    return Reel(data, tsi, alc.FDT_TOI, symbol_size - alc.FDT_EXTENSION_BYTES, _TEXT_TIMES)


def first_symbols(reel: Reel) -> float:
    return reel.needed * _FIRST_TIMES + _FIRST_SPARE


@dataclass(eq=False)
class _Slot:
    reel: Reel
    lane: Lane
    is_text: bool
    due: float
    interval: float = 0.0  # between a text's packets

    @property
    def is_new(self) -> bool:
        return self.reel.sent < self.reel.length

    def claim(self, now: float) -> tuple[float, ...]:
        """The lowest goes next."""
        sent = self.reel.sent
        is_first = sent < first_symbols(self.reel) and self.is_new
        if self.lane == Lane.UPDATE:
            return (8, not is_first) if self.is_new else (9, self.due)
        if not self.is_text:
            return (6, not is_first, self.lane) if self.is_new else (7, self.due)
        if self.lane <= LAST_URGENT:
            if is_first and sent < LONGEST_INTERRUPTION and self.lane != Lane.HEARTBEAT:
                return 0, self.lane
            if self.due <= now:
                return 1, self.due
        if is_first and self.lane != Lane.BACKGROUND:
            return 2, self.lane
        return (3, self.due) if self.due <= now and not self.is_new else (4, self.lane)


_Claim = tuple[tuple[float, ...], int]


class _Queue:
    """The slots by their claims. One changes only when its slot is sent or falls due."""

    def __init__(self, slots: Sequence[_Slot], now: float) -> None:
        self._slots = slots
        # Heaps, with each slot's number. What has been outdated is dropped when it comes up.
        self._ready: list[_Claim] = []
        self._waiting: list[tuple[float, int]] = []
        self._claims: dict[int, _Claim] = {}
        for number in range(len(slots)):
            self._enter(number, now)
        self._taken: int | None = None

    def take(self, now: float) -> _Slot | None:
        """The lowest claim, of the new and the due. It is entered again at the next call."""
        if self._taken is not None:
            self._enter(self._taken, now)
        while self._waiting and self._waiting[0][0] <= now:
            due, number = heapq.heappop(self._waiting)
            if due == self._slots[number].due:
                self._enter(number, now)
        self._taken = None
        while self._ready:
            claim = heapq.heappop(self._ready)
            if self._claims.get(number := claim[1]) is claim:
                del self._claims[number]
                self._taken = number
                return self._slots[number]
        return None

    def _enter(self, number: int, now: float) -> None:
        slot = self._slots[number]
        if slot.due > now:
            heapq.heappush(self._waiting, (slot.due, number))
        if slot.due <= now or slot.is_new:
            self._claims[number] = claim = (slot.claim(now), number)
            heapq.heappush(self._ready, claim)


class Carousel:
    def __init__(self, tsi: int, symbol_size: int, per_second: float, first_instance: int) -> None:
        """The channel carries `per_second` packets of this symbol size."""
        self._tsi, self._symbol_size, self._per_second = tsi, symbol_size, per_second
        self._slots: dict[Content, _Slot] = {}
        self._fdt: _Slot | None = None  # made afresh, with the next packet, whenever they change
        self._instance, self._is_fdt_packed = first_instance, False
        self._queue: _Queue | None = None  # likewise, after each load
        self._now = self._update_seconds = 0.0

    @property
    def has_turned(self) -> bool:
        """Whether all that it holds has been sent whole, with every repair symbol."""
        return all(slot and not slot.is_new for slot in (self._fdt, *self._slots.values()))

    def load(self, items: Sequence[Item]) -> None:
        """Hold these and no others. Of equals, the earlier goes first."""
        listed, old, self._slots, self._queue = self._listed(), self._slots, {}, None
        for item in items:
            slot = old.get(item.content) or self._slot(item)
            slot.lane, self._slots[item.content] = item.lane, slot
        if set(self._listed()) != set(listed):
            self._fdt = None
        parts = sum(it.reel.length for it in self._slots.values() if it.lane == Lane.UPDATE)
        self._update_seconds = parts / (self._per_second * UPDATE_SHARE)
        self._share()

    def next(self, now: float, unix_ms: int) -> bytes | None:
        """None if nothing is due. `now` is the stream's own time, in seconds."""
        self._now = now
        if self._queue is None:
            self._queue = _Queue([self._fdt or self._list(unix_ms), *self._slots.values()], now)
        if (slot := self._queue.take(now)) is None:
            return None
        is_fdt = slot is self._fdt
        packet = slot.reel.next(
            alc.fdt_extensions(self._instance, self._is_fdt_packed, unix_ms) if is_fdt else b""
        )
        if slot.is_text:
            # It makes up for a short wait, and is not held back for having gone early.
            slot.due = min(max(slot.due, now - slot.interval), now) + slot.interval
        elif slot.reel.sent % slot.reel.length == 0:
            # Its next turn is after the others' that wait, and none comes sooner than its rest.
            rest = self._update_seconds if slot.lane == Lane.UPDATE else 0.0
            slot.due = max(now, slot.due + max(rest, FILE_SECONDS))
        return packet

    def _slot(self, item: Item) -> _Slot:
        reel = reel_of(item, self._tsi, self._symbol_size)
        return _Slot(reel, item.lane, item.is_text, self._now)

    def _listed(self) -> list[Content]:
        """Other makes have no use for an update, and nothing else may be slowed for one."""
        return [content for content, slot in self._slots.items() if slot.lane != Lane.UPDATE]

    def _list(self, unix_ms: int) -> _Slot:
        data, self._is_fdt_packed = fdt.write(self._listed(), unix_ms)
        reel, self._instance = fdt_reel(data, self._tsi, self._symbol_size), self._instance + 1
        self._fdt = _Slot(reel, Lane.HEARTBEAT, True, self._now)
        self._fdt.interval = max(FDT_SECONDS / reel.needed, 1 / (self._per_second * _FDT_SHARE))
        return self._fdt

    def _share(self) -> None:
        texts = [it for it in self._slots.values() if it.is_text]
        room, shortest = self._per_second * (1 - _FDT_SHARE), 0.0
        for lane in sorted({it.lane for it in texts}):
            slots = [it for it in texts if it.lane == lane]
            packets = sum(it.reel.needed for it in slots)
            is_crowded = lane > LAST_URGENT and len(texts) < len(self._listed())
            share = _SHARE_BESIDE_ATTACHMENTS if is_crowded else _SHARE
            period = max(PERIODS[lane], shortest, packets / (room * share))
            for slot in slots:
                old, slot.interval = slot.interval, period / slot.reel.needed
                slot.due -= max(0.0, old - slot.interval)
            room -= packets / period
            shortest = 0.0 if lane == Lane.HEARTBEAT else period * _SLOWER
