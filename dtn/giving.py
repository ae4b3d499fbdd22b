"""One direction of a contact: finding what the peer lacks, and handing it over in order."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from heapq import heappop, heappush

from dtn import notes
from dtn.bundle import Bundle, encode
from dtn.store import LANE_WIDTH, PIECE_BYTES, Item, Range, Store
from dtn.tcpcl import Refuse
from dtn.uptime import Uptime

# So few keys cost less than another round of fingerprints.
_FEW = 24
# A short contact must carry bundles, and not be spent listing them.
_LOOKAHEAD = 1000
# With this many waiting, giving goes on while the peer answers for others as urgent.
_PLENTY = 250
_MAX_QUESTIONS = 8
# More new bundles than this are found by a survey, which needs no list of them in memory.
_MAX_NEWS = 5000
_NEVER = 2**63


@dataclass(frozen=True)
class Cargo:
    key: str
    load: Bundle | notes.Piece
    is_last: bool


@dataclass(frozen=True)
class _Question:
    priority: int
    ranges: list[Range] | None = None
    items: list[Item] | None = None


class Giver:
    def __init__(self, store: Store) -> None:
        self.given = 0
        self.refused = 0
        self.no_room = 0  # at the peer, since the last survey began
        self._store = store
        self._serial = 0
        self._must_survey = True
        self._from_peer: set[str] = set()
        self._retried: set[str] = set()
        self._refused: set[str] = set()  # each of its pieces that were under way is refused too
        self._questions: deque[_Question] = deque()
        # Three heaps, which a bundle passes through in turn.
        self._differing: list[tuple[Range, int]] = []
        self._unoffered: list[Item] = []
        self._wanted: list[Item] = []
        self._starts: dict[str, int] = {}  # the next byte of each that is wanted
        self._large: tuple[str, Bundle] | None = None

    @property
    def is_idle(self) -> bool:
        work = (self._questions, self._differing, self._unoffered, self._starts)
        return not self._must_survey and not any(work)

    def survey_again(self) -> None:
        self._must_survey = True

    def never_offer(self, keys: Iterable[str]) -> None:
        """These have just come from the peer."""
        self._from_peer.update(keys)

    def look_for_news(self) -> None:
        if not self._must_survey:
            news = self._store.offered_since(self._serial, _MAX_NEWS)
            for item in news:
                self._serial = -item.minus_serial
                if item.key not in self._from_peer:
                    heappush(self._unoffered, item)
            self._must_survey = max(len(news), len(self._unoffered)) >= _MAX_NEWS
        self._from_peer.clear()

    def next_question(self) -> notes.Survey | notes.Offer | None:
        if len(self._questions) >= _MAX_QUESTIONS:
            return None
        if self._must_survey:
            self._must_survey, self._serial, self.no_room = False, self._store.last_serial(), 0
            self._differing.clear()
            self._unoffered.clear()
            return self._survey([self._store.range(lane, "") for lane in self._store.lanes()])
        while self._differing and self._is_worth_asking(self._differing[0][0].priority):
            is_full = len(self._unoffered) >= notes.MAX_OFFERED
            if _first(self._unoffered) < self._differing[0][0].priority + is_full:
                break
            differing, theirs = heappop(self._differing)
            is_mostly_new = theirs <= differing.bundles // 2
            if differing.bundles > (notes.MAX_OFFERED if is_mostly_new else _FEW):
                prefixes = (f"{differing.prefix}{digit:x}" for digit in range(16))
                return self._survey([self._store.range(differing.lane, it) for it in prefixes])
            for item in self._store.offered_in(differing.lane, differing.prefix):
                heappush(self._unoffered, item)
        if self._unoffered and self._is_worth_asking(_first(self._unoffered)):
            return self._offer()
        return None

    def next_cargo(self, now: Uptime) -> Cargo | None:
        while (priority := self._wanted_priority()) != _NEVER:
            unsettled = min(self._asked_priority(), self._unasked_priority())
            if unsettled < priority or (unsettled == priority and len(self._starts) < _PLENTY):
                return None
            if cargo := self._cut(self._wanted[0], now):
                return cargo
        return None

    def hear(self, answer: notes.Differences | notes.Want) -> None:
        """Raises ValueError unless it answers the oldest question."""
        match answer, self._questions.popleft() if self._questions else None:
            case notes.Differences(counts), _Question(ranges=list(ranges)):
                for asked, theirs in zip(ranges, counts, strict=True):
                    if theirs is not None:
                        heappush(self._differing, (asked, theirs))
            case notes.Want(starts), _Question(items=list(items)):
                for item, start in zip(items, starts, strict=True):
                    self.no_room += start == notes.NO_ROOM
                    if start >= 0:
                        self._refused.discard(item.key)
                        self._starts.setdefault(item.key, start)
                        heappush(self._wanted, item)
            case _:
                raise ValueError("an answer to no question")

    def settle(self, key: str, refusal: int | None, *, is_last: bool) -> None:
        """The peer has stored some cargo, or will not."""
        if refusal is None:
            self.given += is_last
        elif key not in self._refused:
            self._refused.add(key)
            self._starts.pop(key, None)
            if refusal == Refuse.RETRANSMIT and key not in self._retried:
                self._retried.add(key)
                self._must_survey = True
            elif refusal == Refuse.NO_RESOURCES:
                self.no_room += 1
            elif refusal != Refuse.COMPLETED:
                self.refused += 1

    def _survey(self, ranges: list[Range]) -> notes.Survey:
        ranges = [it for it in ranges if it.bundles]
        priority = min((it.priority for it in ranges), default=_NEVER)
        self._questions.append(_Question(priority, ranges=ranges))
        return notes.Survey([(it.lane, it.prefix, it.fingerprint) for it in ranges])

    def _offer(self) -> notes.Offer:
        items = [heappop(self._unoffered)]
        lane = items[0].priority // LANE_WIDTH
        while self._unoffered and len(items) < notes.MAX_OFFERED:
            if self._unoffered[0].priority // LANE_WIDTH != lane:
                break
            items.append(heappop(self._unoffered))
        self._questions.append(_Question(items[0].priority, items=items))
        return notes.Offer([(lane, bytes.fromhex(it.key), it.size) for it in items])

    def _cut(self, item: Item, now: Uptime) -> Cargo | None:
        """The bundle whole, or its next piece."""
        key, start = item.key, self._starts.pop(item.key)
        is_kept = self._large and self._large[0] == key
        bundle = self._large[1] if self._large and is_kept else self._store.outgoing(key, now)
        if bundle is None:
            return None
        if not item.pieces:
            return Cargo(key, bundle, is_last=True)
        payload = bundle.payload.data
        start = min(start, len(payload) - 1)
        end = start + PIECE_BYTES
        piece = notes.Piece(bytes.fromhex(key), start, payload[start:end])
        if end < len(payload):
            self._starts[key], self._large = end, (key, bundle)
            return Cargo(key, piece, is_last=False)
        self._large = None
        shell = encode(replace(bundle, payload=replace(bundle.payload, data=b"")))
        return Cargo(key, notes.Piece(piece.key, start, piece.data, shell), is_last=True)

    def _is_worth_asking(self, priority: int) -> bool:
        """Not while something more urgent is under way, or enough that is as urgent."""
        under_way = min(self._wanted_priority(), self._asked_priority())
        if priority != under_way:
            return priority < under_way
        return len(self._starts) + sum(len(it.items or ()) for it in self._questions) < _LOOKAHEAD

    def _wanted_priority(self) -> int:
        while self._wanted and self._wanted[0].key not in self._starts:
            heappop(self._wanted)
        return _first(self._wanted)

    def _asked_priority(self) -> int:
        return min((it.priority for it in self._questions), default=_NEVER)

    def _unasked_priority(self) -> int:
        if self._must_survey:
            return -1
        in_ranges = self._differing[0][0].priority if self._differing else _NEVER
        return min(in_ranges, _first(self._unoffered))


def _first(heap: list[Item]) -> int:
    """The priority of its most urgent."""
    return heap[0].priority if heap else _NEVER
