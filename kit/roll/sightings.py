"""Whether a tag has really come, or only went past.

A false arrival tells a family that someone is safe. A missed one costs a scan at the desk. So
every limit here leans towards missing.
"""

from collections import OrderedDict, deque
from dataclasses import dataclass, field

# A usual tag gives -59 dBm at one metre, and this at about six with nothing in the way.
STRONG_DBM = -75
# Walking through those twelve metres takes ten seconds, or thirty with a stick, and echoes
# stretch the range.
STAY_SECONDS = 60
# A receiver loses a few reports in a row. After a longer gap, the next one is another visit.
GAP_SECONDS = 5
# A signal that hovers about the threshold is strong half of the time, and must not count.
STRONG_SHARE = 0.8
# A few reflections are no evidence. A tag that sends each second has room to spare.
FEWEST_STRONG_SECONDS = 20
# Once a tag is here, a body or a bag may come between it and the receiver.
SHADOW_DB = 10
# After this long unheard or faint, a tag must show afresh that it stays.
LAPSE_SECONDS = 60
# Far more than stand at one door within a lapse.
MAX_TAGS = 5000


@dataclass(slots=True)
class _Second:
    """Reports are averaged by the second, so that a chatty tag proves no more than a quiet one."""

    start: int
    total: int = 0
    reports: int = 0


@dataclass(slots=True)
class _Visit:
    began: float
    last_near: float
    is_here: bool = False
    seconds: deque[_Second] = field(default_factory=deque)

    def is_over(self, now: float) -> bool:
        # A clock that was set back says nothing of how long a tag has stayed.
        return not 0 <= now - self.last_near <= (LAPSE_SECONDS if self.is_here else GAP_SECONDS)

    def note(self, rssi: int, now: float) -> None:
        if not self.seconds or self.seconds[-1].start < int(now):
            self.seconds.append(_Second(int(now)))
        self.seconds[-1].total += rssi
        self.seconds[-1].reports += 1
        while self.seconds[0].start < int(now) - STAY_SECONDS:
            self.seconds.popleft()

    def is_steady(self, threshold: int) -> bool:
        strong = sum(second.total >= threshold * second.reports for second in self.seconds)
        return strong >= max(FEWEST_STRONG_SECONDS, STRONG_SHARE * len(self.seconds))


class Doorway:
    def __init__(self, threshold: int = STRONG_DBM) -> None:
        self._threshold = threshold
        self._visits: OrderedDict[str, _Visit] = OrderedDict()  # the longest unheard first

    def __len__(self) -> int:
        return len(self._visits)

    def hear(self, tag: str, rssi: int, now_seconds: float) -> bool:
        """True while the tag is judged to be here. False never means that its owner has left."""
        self._forget(now_seconds)
        is_strong = rssi >= self._threshold
        visit = self._visits.pop(tag, None)
        if visit is None or visit.is_over(now_seconds):
            if not is_strong:
                return False
            visit = _Visit(now_seconds, now_seconds)
        self._visits[tag] = visit
        if len(self._visits) > MAX_TAGS:
            self._visits.popitem(last=False)

        if is_strong or (visit.is_here and rssi >= self._threshold - SHADOW_DB):
            visit.last_near = now_seconds
        if not visit.is_here:
            visit.note(rssi, now_seconds)
            has_stayed = visit.last_near - visit.began >= STAY_SECONDS
            visit.is_here = has_stayed and visit.is_steady(self._threshold)
        return visit.is_here

    def _forget(self, now: float) -> None:
        while self._visits and next(iter(self._visits.values())).is_over(now):
            self._visits.popitem(last=False)
