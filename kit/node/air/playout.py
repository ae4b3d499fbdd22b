"""Playing the programme out as a stream: alone, or in the null packets of a host's."""

import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from kit.broadcast import ts
from kit.broadcast.carousel import Item, Lane
from kit.broadcast.insertion import Inserter
from kit.broadcast.mux import Mux, Service
from kit.devices import streams
from kit.devices.streams.ends import Origin
from kit.node import keeping, settings
from kit.node.air import contents, health, sources
from kit.node.air.programme import Editing
from kit.node.home import Node
from kit.words import Refusal, Tell

_DATAGRAM_PACKETS = 7  # as modulators expect them over UDP
_STEP_SECONDS = 0.02
# Time lost to a stalled reader is given up: a burst would only wait in its buffer, and go stale.
_MOST_BEHIND_SECONDS = 0.5
_STALL_SECONDS = 3.0
_HOST_STEP_BYTES = 70 * ts.PACKET_BYTES


@dataclass(frozen=True)
class Sent:
    seconds: float
    messages: int
    attachments: int
    has_turned: bool


@dataclass(frozen=True)
class Host:
    origin: Origin
    chunks: Iterator[bytes]


class Playout:
    """One thread keeps the stream's time, and another its content, since the database may wait."""

    def __init__(
        self, node: Node, wanted: settings.Broadcast, editor: Editing, stop: threading.Event
    ) -> None:
        self._node, self._wanted, self._stop = node, wanted, stop
        self._programme = editor.programme()
        self._aired = deque[Item]()  # from the stream's thread to the editor's
        service = Service(editor.tsi, wanted.rate, wanted.mpe)
        self._mux = Mux(service, node.read_clock().unix_ms, is_guest=bool(wanted.into))
        self._sent_at = -math.inf  # when a packet of our own last went out

    def editing(self, first: Editing, tell: Tell) -> AbstractContextManager[None]:
        done = threading.Event()

        def edit(own: Node) -> None:
            troubles = keeping.Troubles(own, tell)
            gauge = health.Gauge(own, "output", self._wanted.out)
            with closing(first.continued_on(own)) as editor:
                while not done.wait(_STEP_SECONDS):
                    try:
                        self._edit(editor, gauge)
                        for trouble in editor.troubles:
                            troubles.meet(trouble)
                    # What is on air stays on, and the heartbeat's silence tells of the trouble.
                    except Exception as error:
                        troubles.meet(error)
                        done.wait(_MOST_BEHIND_SECONDS)

        return keeping.beside(self._node, [edit], done, tell)

    def _edit(self, editor: Editing, gauge: health.Gauge) -> None:
        self._programme = editor.programme()
        if is_flowing := time.monotonic() - self._sent_at < _STALL_SECONDS:
            gauge.pulse()
        aired = [self._aired.popleft() for _ in range(len(self._aired))]
        editor.beat(aired, is_flowing=is_flowing)

    def play(
        self,
        host: Host | None,
        sink: streams.Sink,
        seconds: float | None,
        *,
        is_paced: bool,
    ) -> Sent:
        start, start_ms, at = time.monotonic(), self._node.read_clock().unix_ms, 0.0
        loaded = self._programme
        self._mux.load(loaded)

        def unix_ms() -> int:
            return self._node.read_clock().unix_ms if is_paced else start_ms + int(at * 1000)

        steps = self._into(host, seconds, unix_ms) if host else self._alone(seconds, unix_ms)
        for data, at, has_ours in steps:
            try:
                with sources.naming(self._wanted.out):
                    sink.write(data)
            except Refusal:
                if not self._stop.is_set():
                    raise
            if has_ours:
                self._sent_at = time.monotonic()
                self._aired += self._mux.take_aired()
            # A live host keeps the time itself.
            if is_paced and not (host and host.origin == "live"):
                start = max(start, time.monotonic() - at - _MOST_BEHIND_SECONDS)
                self._stop.wait(start + at - time.monotonic())
            if self._stop.is_set():
                break
            if self._programme is not loaded:
                self._mux.load(loaded := self._programme)
        messages = sum(map(contents.is_message, loaded.items))
        attachments = sum(not it.is_text and it.lane != Lane.UPDATE for it in loaded.items)
        return Sent(at, messages, attachments, self._mux.has_turned)

    def _alone(
        self, seconds: float | None, unix_ms: Callable[[], int]
    ) -> Iterator[tuple[bytes, float, bool]]:
        """Each step's packets, the stream's time at its end, and whether any of them is ours."""
        mux, sent, per_second = self._mux, 0, self._mux.service.packets_per_second
        step = _DATAGRAM_PACKETS * math.ceil(per_second * _STEP_SECONDS / _DATAGRAM_PACKETS)
        # With less than a second, some tools do not see that it is a stream.
        total = round(per_second) if seconds is None else round(seconds * per_second, 0)
        while sent < total or (seconds is None and not mux.has_turned):
            count = step if seconds is None else int(min(step, total - sent))
            sent += count
            yield mux.read(count, unix_ms()), sent / per_second, True

    def _into(
        self, host: Host, seconds: float | None, unix_ms: Callable[[], int]
    ) -> Iterator[tuple[bytes, float, bool]]:
        inserter = Inserter(self._mux)
        steps = (
            data[at : at + _HOST_STEP_BYTES]
            for data in host.chunks
            for at in range(0, len(data) or 1, _HOST_STEP_BYTES)
        )
        with sources.naming(self._wanted.into):
            for step in steps:
                before, data = inserter.inserted, inserter.feed(step, unix_ms())
                yield data, inserter.seconds, inserter.inserted > before
                if seconds is not None and inserter.seconds >= seconds:
                    break
            else:
                yield inserter.feed(b"", unix_ms(), is_last=True), inserter.seconds, False
            if not inserter.inserted:
                raise Refusal("air.no_nulls" if inserter.has_pat else "air.no_pat")


def open_host(address: str, folder: Path, stop: threading.Event, stack: ExitStack) -> Host:
    """Read as far as its first packets, to be sure that it is a stream."""
    source = stack.enter_context(sources.opened(address, folder))
    chunks, framer, first = sources.chunks(source, stop), ts.Framer(), list[bytes]()
    with sources.naming(address):
        for data in filter(None, chunks):
            first.append(data)
            if list(framer.feed(data)):
                break
            sources.require_ts(framer, first[0], is_last=False)
        else:
            list(framer.feed(b"", is_last=True))
            head, is_live = b"".join(first[:1]), source.origin == "live"
            sources.require_ts(framer, head, is_last=True, is_live=is_live)
    return Host(source.origin, itertools.chain(first, chunks))
