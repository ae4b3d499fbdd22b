"""Many towns' objects on one channel, each town in a FLUTE session of its own.

A new warning goes at once, the gravest first, and with no repair symbol while another waits.
All other text shares what is left by weight, and within each kind the towns take equal turns.
Files have one turn in five, and any that no text wants.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from kit.broadcast import alc, carousel, fdt
from kit.broadcast.carousel import Item, Lane
from kit.broadcast.fdt import Content
from kit.broadcast.reel import Reel

# `new` is the first sending of lesser text, and a new warning's first repair symbols.
_Kind = Lane | Literal["new", "fdt", "file"]
_WEIGHTS: dict[_Kind, float] = {
    "new": 24,
    Lane.RANK_1: 32,
    Lane.RANK_2: 24,
    Lane.RANK_3: 18,
    Lane.RANK_4: 14,
    Lane.HEARTBEAT: 6,
    Lane.RANK_5: 6,
    Lane.RANK_6: 4,
    Lane.DRILL: 3,
    Lane.BACKGROUND: 2,
    "fdt": 1,
}
# Text leaves this turn empty even where there is no file, so that no file can ever slow a text.
_FILES_TURN = 5
# A town sends so many symbols of new text before the other towns' equals: more than an order has.
_RUN_SYMBOLS = 16
# Once new warnings have held the air for so long, they leave every other turn to the rest.
_LONGEST_RUSH_SECONDS = 60.0
# A heartbeat that has waited so long goes before anything: at 60 s, receivers leave the channel.
_LATEST_HEARTBEAT_SECONDS = 45.0
_FDT_RENEWAL_SECONDS = 3600.0


@dataclass(eq=False)
class _Slot:
    reel: Reel
    item: Item

    @property
    def is_first(self) -> bool:
        return self.reel.sent < min(carousel.first_symbols(self.reel), self.reel.length)

    @property
    def is_rushed(self) -> bool:
        most = min(self.reel.needed, carousel.LONGEST_INTERRUPTION)
        return self.item.lane <= carousel.LAST_URGENT and self.reel.sent < most


@dataclass(eq=False)
class _Queue:
    """One town's objects of one kind, which go round one after another."""

    tsi: int
    slots: deque[_Slot] = field(default_factory=deque)
    due: float = 0.0
    interval: float = 0.0


class _Session:
    def __init__(self, first_instance: int, now: float) -> None:
        self.beat_at = now
        self.items: list[Item] = []
        self.slots: dict[Content, _Slot] = {}
        self.queues: dict[_Kind, _Queue] = {}
        self.listed: list[Content] = []
        self.fdt: Reel | None = None  # made afresh when its turn comes
        self.instance, self.is_fdt_packed, self.listed_at = first_instance, False, 0.0


class SharedCarousel:
    def __init__(self, symbol_size: int, per_second: float, first_instance: int) -> None:
        self._symbol_size, self._per_second = symbol_size, per_second
        self._first_instance = first_instance
        self._sessions: dict[int, _Session] = {}
        self._rounds: dict[_Kind, deque[_Queue]] = defaultdict(deque)
        self._passes = dict.fromkeys(_WEIGHTS, 0.0)  # the lowest goes next
        self._new: list[_Slot] = []
        self._hurried = Counter[int]()  # each town's symbols, since no new text last waited
        self._aired: list[Item] = []
        self._turns = 0
        self._now = self._idle_until = self._rush_began = 0.0

    @property
    def has_turned(self) -> bool:
        """Whether all that it holds has been sent whole, with every repair symbol."""
        sessions = self._sessions.values()
        reels = [it.fdt for it in sessions if it.listed]
        reels += [slot.reel for it in sessions for slot in it.slots.values()]
        return all(it and it.sent >= it.length for it in reels)

    def take_aired(self) -> list[Item]:
        """What a receiver could first have had whole, since the last call."""
        aired, self._aired = self._aired, []
        return aired

    def load(self, items: Sequence[Item]) -> None:
        """Hold these and no others. Of a town's equals, the earlier goes first."""
        by_town: dict[int, list[Item]] = {tsi: [] for tsi in self._sessions}
        for item in items:
            by_town.setdefault(item.tsi, []).append(item)
        for tsi, own in by_town.items():
            session = self._sessions.setdefault(tsi, _Session(self._first_instance, self._now))
            if own != session.items:
                self._load_town(tsi, session, own)
                self._idle_until = 0.0

    def next(self, now: float, unix_ms: int) -> bytes | None:
        """None if nothing is due. `now` is the stream's own time, in seconds."""
        self._now = now
        if now < self._idle_until:
            return None
        self._turns += 1
        late = now - _LATEST_HEARTBEAT_SECONDS
        for queue in self._rounds[Lane.HEARTBEAT]:
            if self._sessions[queue.tsi].beat_at < late:
                return self._play(queue.slots[0])
        if rushed := [it for it in self._new if it.is_rushed]:
            if now - self._rush_began < _LONGEST_RUSH_SECONDS or self._turns % 2:
                return self._hurry(rushed)
        else:
            self._rush_began = now
        is_texts = self._turns % _FILES_TURN != 0
        packet = self._next_text(unix_ms) if is_texts else None
        if packet := packet or self._take_turn("file") or self._take_turn(Lane.UPDATE):
            return packet
        # Just short of a turn, which the stream's packets do not divide exactly.
        self._idle_until = now + 0.9 / self._per_second
        return None

    def _next_text(self, unix_ms: int) -> bytes | None:
        passed: list[_Kind] = []
        for kind in sorted(self._passes, key=self._passes.__getitem__):
            if kind == "new":
                packet = self._hurry(self._new) if self._new else None
            else:
                packet = self._next_fdt(unix_ms) if kind == "fdt" else self._take_turn(kind)
            if packet:
                # A kind that had nothing to send saves no turns up.
                self._passes |= dict.fromkeys(passed, self._passes[kind])
                self._passes[kind] += 1 / _WEIGHTS[kind]
                return packet
            passed.append(kind)
        return None

    def _hurry(self, slots: list[_Slot]) -> bytes:
        def claim(it: _Slot) -> tuple[int, bool, int]:
            runs = self._hurried[it.item.tsi] // _RUN_SYMBOLS
            return it.item.lane, it.reel.sent >= it.reel.needed, runs

        slot = min(slots, key=claim)
        self._hurried[slot.item.tsi] += 1
        packet = self._play(slot)
        self._new = [it for it in self._new if it.is_first]
        if not self._new:
            self._hurried.clear()
        return packet

    def _take_turn(self, kind: _Kind) -> bytes | None:
        if (queue := self._next_due(kind)) is None:
            return None
        slot = queue.slots[0]
        packet = self._play(slot)
        if slot.reel.sent % slot.reel.needed == 0:
            queue.slots.rotate(-1)
        if kind != Lane.HEARTBEAT and any(it.reel.sent < it.reel.length for it in queue.slots):
            queue.due = self._now  # a first whole turn waits for nothing
        return packet

    def _next_fdt(self, unix_ms: int) -> bytes | None:
        if (queue := self._next_due("fdt")) is None:
            return None
        it = self._sessions[queue.tsi]
        if it.fdt is None or self._now - it.listed_at >= _FDT_RENEWAL_SECONDS:
            data, it.is_fdt_packed = fdt.write(it.listed, unix_ms)
            it.fdt = carousel.fdt_reel(data, queue.tsi, self._symbol_size)
            it.instance, it.listed_at = it.instance + 1, self._now
            queue.interval = carousel.FDT_SECONDS / it.fdt.needed
        if it.fdt.sent < it.fdt.length:
            queue.due = self._now
        return it.fdt.next(alc.fdt_extensions(it.instance, it.is_fdt_packed, unix_ms))

    def _next_due(self, kind: _Kind) -> _Queue | None:
        """The town that has waited longest, of those whose time has come."""
        towns, now = self._rounds[kind], self._now
        if queue := next((it for it in towns if it.due <= now), None):
            towns.remove(queue)
            towns.append(queue)
            queue.due = max(queue.due, now - queue.interval) + queue.interval
        return queue

    def _play(self, slot: _Slot) -> bytes:
        packet = slot.reel.next()
        if slot.item.lane == Lane.HEARTBEAT and slot.reel.sent % slot.reel.needed == 0:
            self._sessions[slot.item.tsi].beat_at = self._now
        if slot.reel.sent == slot.reel.needed:
            self._aired.append(slot.item)
        return packet

    def _load_town(self, tsi: int, session: _Session, items: list[Item]) -> None:
        old, session.slots, session.items = session.slots, {}, items
        fresh = []
        for item in items:
            if (slot := old.get(item.content)) is None:
                fresh.append(slot := _Slot(carousel.reel_of(item, tsi, self._symbol_size), item))
            slot.item, session.slots[item.content] = item, slot
        gone = {it for content, it in old.items() if content not in session.slots}
        self._new = [it for it in (*self._new, *filter(_is_news, fresh)) if it not in gone]
        # Other makes have no use for these two, and a list that changed with each would never end.
        listed = [it.content for it in items if it.lane not in (Lane.HEARTBEAT, Lane.UPDATE)]
        if set(listed) != set(session.listed):
            session.listed, session.fdt = listed, None
        wanted: dict[_Kind, list[_Slot]] = {"fdt": []} if listed else {}
        for slot in session.slots.values():
            wanted.setdefault(_kind(slot.item), []).append(slot)
        for kind in session.queues.keys() - wanted.keys():
            self._rounds[kind].remove(session.queues.pop(kind))
        for kind, slots in wanted.items():
            if kind not in session.queues:
                self._rounds[kind].append(session.queues.setdefault(kind, _Queue(tsi)))
            if slots:
                self._fill(session.queues[kind], kind, slots)

    def _fill(self, queue: _Queue, kind: _Kind, slots: list[_Slot]) -> None:
        before, now = set(queue.slots), set(slots)
        added = [it for it in slots if it not in before]
        queue.slots = deque([*added, *(it for it in queue.slots if it in now)])
        if added:
            queue.due = self._now
        if kind == Lane.UPDATE:
            queue.interval = 1 / (self._per_second * carousel.UPDATE_SHARE)
        else:
            is_text = isinstance(kind, Lane)
            period = carousel.PERIODS[slots[0].item.lane] if is_text else carousel.FILE_SECONDS
            queue.interval = period / sum(it.reel.needed for it in slots)


def _kind(item: Item) -> _Kind:
    return item.lane if item.is_text or item.lane == Lane.UPDATE else "file"


def _is_news(slot: _Slot) -> bool:
    item = slot.item
    return item.is_text and not item.has_aired and Lane.HEARTBEAT < item.lane < Lane.BACKGROUND
