"""How long each post has been up, whatever the clocks have done.

Uptime is exact within a boot, and the calendar spans a night with the power off. Where neither
can tell, a node counts the time for which it has itself had the post.
"""

from collections import defaultdict
from typing import NamedTuple

from dtn.uptime import Uptime
from kit.node import clock
from kit.node.home import Node
from kit.node.rolls import histories
from kit.roll import dating, events
from kit.roll.events import Event, History

_WATCHED = "post_ages"
# A doubtful clock which says that more than this has passed is wrong, not late.
_LONGEST_GAP_MS = 366 * 24 * 3_600_000


class Age(NamedTuple):
    ms: int  # at the least
    posted_ms: int | None  # if that is known exactly


class Ages:
    """As they are at one moment. `history` has the events about the node's place."""

    def __init__(self, node: Node, history: History) -> None:
        self._node, self._now, self._boots = node, node.now(), histories.boots(node)
        self._watched = node.recall(_WATCHED, tuple[Uptime, dict[str, int]])
        self._longest_run = defaultdict[tuple[str, str], int](int)
        for it in history.values():
            run = it.node, it.stamp.boot
            self._longest_run[run] = max(self._longest_run[run], it.stamp.uptime_ms)

    def of(self, name: bytes, event: Event) -> Age:
        now, stamp, time = self._now, event.stamp, dating.time_of(event, self._boots)
        uptime, is_own = now.reading.uptime, event.node == self._node.id
        posted_ms = time.unix_ms if time.is_exact else None
        run_since = uptime.since(Uptime(stamp.boot, stamp.uptime_ms)) if is_own else 0
        if is_own and stamp.boot == uptime.boot:
            return Age(run_since, posted_ms)
        proofs = [run_since, self._longest_run[event.node, stamp.boot] - stamp.uptime_ms]
        if self._watched and (watched := self._watched[1].get(events.reference(name))) is not None:
            proofs.append(watched + uptime.since(self._watched[0]))
        gap = 0
        if time.is_exact:
            gap = clock.to_unix_ms(now.surely) - time.unix_ms
        elif is_own and clock.if_possible(stamp.unix_ms):
            # A doubtful clock is compared only with itself.
            gap = now.reading.unix_ms - max(stamp.unix_ms, time.unix_ms)
        if now.trusted or gap < _LONGEST_GAP_MS:
            proofs.append(gap)
        return Age(max(proofs), posted_ms)

    def remember(self, posts: History) -> None:
        """So that the count goes on after a reboot, and what has come down stays down."""
        ages = {events.reference(name): self.of(name, it).ms for name, it in posts.items()}
        if ages or self._watched:
            self._node.remember(_WATCHED, (self._now.reading.uptime, ages) if ages else None)
