"""Following one source for ever: opening it again, and with one tuner, finding our channel."""

import itertools
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from kit.devices.streams import addresses
from kit.devices.streams.ends import Origin
from kit.node import keeping, settings
from kit.node.air import heartbeats, sources
from kit.node.air.landing import Tally
from kit.node.air.viewing import Viewer
from kit.node.home import Node
from kit.node.settings import Tuner
from kit.words import Refusal, Tell

# For a tuner to lock, and the heartbeat to come round twice.
_DWELL_MS = 8_000
# Heartbeats come round more slowly where many towns share a channel. Each object of theirs that is
# heard earns it this much more, up to the second figure.
_DWELL_MS_EACH, _LONGEST_DWELL_MS = 250, 45_000
# So that a channel which fails at once does not make the scan a busy loop.
_SCAN_PAUSE_SECONDS = 0.2
# A recording is read again and again, with this much rest for each second of work.
_RESTS_PER_READING, _LONGEST_REST_SECONDS = 20, 30.0


def running(node: Node, tuners: Sequence[Tuner], tell: Tell) -> AbstractContextManager[None]:
    """Each in a thread of its own, for as long as the block lasts."""
    check(tuners)
    stop = threading.Event()

    def follow(tuner: Tuner, own: Node) -> None:
        Follower(own, tuner, own.home, stop, tell).run(is_kept=True)

    return keeping.beside(node, [partial(follow, it) for it in tuners], stop, tell)


def check(tuners: Sequence[Tuner]) -> None:
    for tuner in tuners:
        addresses.source(tuner.source.replace(settings.CHANNEL, tuner.scanned[0] or ""))


def scan_order(channels: Sequence[str | None], home: str | None) -> Iterator[str | None]:
    """For ever. The last good channel has every other turn, since most silences are fades."""
    others = [it for it in channels if it != home]
    if home not in channels or not others:
        return itertools.cycle(channels)
    return itertools.cycle(it for other in others for it in (home, other))


class Follower:
    def __init__(
        self,
        node: Node,
        tuner: Tuner,
        folder: Path,
        stop: threading.Event,
        tell: Tell,
        progress: Callable[[int, int | None], None] = lambda done, total: None,
    ) -> None:
        self._node, self._tuner, self._folder = node, tuner, folder
        self._stop, self._progress = stop, progress
        self._viewer, self._troubles = (
            Viewer(node, tuner.source, tell),
            keeping.Troubles(node, tell),
        )
        self._is_scanning = len(tuner.scanned) > 1
        self._origin: Origin = "live"  # of the last source, as far as it is known
        # Our channel is not left before then. Just after a start, its heartbeat may be a known one.
        self._loyal_until_ms = self._uptime_ms() + heartbeats.INTERVAL_MS + _DWELL_MS

    def run(self, *, is_kept: bool) -> Tally:
        """Until stopped. Unless it `is_kept`, a file or a pipe is read once, and may be refused."""
        viewer, channels = self._viewer, self._tuner.scanned
        order = scan_order(channels, viewer.gauge.record.channel)
        # Standard input cannot be opened again.
        is_standard = self._tuner.source == "-"
        while not self._stop.is_set():
            channel, began, beats, failure = next(order), time.monotonic(), viewer.beats, None
            try:
                self._watch(channel)
            except Exception as error:
                failure = error
            is_last = is_standard or not (is_kept or self._origin == "live")
            if failure and is_last and not is_kept:
                raise failure
            if failure:
                viewer.gauge.fail(self._troubles.meet(failure))
            if is_last:
                break
            if viewer.beats != beats:
                order = scan_order(channels, channel)
            self._stop.wait(self._rest_seconds(time.monotonic() - began))
        return viewer.landing.tally

    def _watch(self, channel: str | None) -> None:
        address = self._tuner.source.replace(settings.CHANNEL, channel or "")
        is_path = isinstance(addresses.source(address), addresses.File)
        self._origin = "recording" if is_path else "live"
        viewer, head, done = self._viewer, b"", 0
        viewer.tune(channel)
        tuned_ms, beats, others = self._uptime_ms(), viewer.beats, viewer.landing.tally.others
        with sources.opened(address, self._folder) as source, sources.naming(address):
            try:
                for data in sources.chunks(source, self._stop):
                    head = head or data
                    viewer.watch(data, source.origin)
                    self._progress(done := done + len(data), source.size)
                    if viewer.beats != beats:
                        beats = viewer.beats
                        self._loyal_until_ms = self._uptime_ms() + heartbeats.QUIET_MS
                    if self._is_scanning and self._has_waited(channel, tuned_ms, others):
                        return
                    if source.origin != "recording":
                        sources.require_ts(viewer.framer, head, is_last=False)
            finally:
                self._origin = source.origin
                viewer.watch(b"", source.origin, is_last=True)
            if not self._stop.is_set():
                is_live = source.origin == "live"
                sources.require_ts(viewer.framer, head, is_last=True, is_live=is_live)
                if is_live:
                    raise Refusal("air.ended")

    def _has_waited(self, channel: str | None, tuned_ms: int, others_before: int) -> bool:
        others = self._viewer.landing.tally.others - others_before
        dwell_ms = min(_DWELL_MS + max(0, others) * _DWELL_MS_EACH, _LONGEST_DWELL_MS)
        is_ours = channel == self._viewer.gauge.record.channel
        return self._uptime_ms() >= max(tuned_ms + dwell_ms, self._loyal_until_ms * is_ours)

    def _rest_seconds(self, worked: float) -> float:
        rest = _SCAN_PAUSE_SECONDS if self._is_scanning else keeping.RETRY_SECONDS
        if self._origin != "recording":
            return rest
        return max(rest, min(worked * _RESTS_PER_READING, _LONGEST_REST_SECONDS))

    def _uptime_ms(self) -> int:
        return self._node.read_clock().uptime.ms
