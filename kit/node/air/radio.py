"""Listening to a plain radio, on an audio input, for the emergency warning signal."""

import sqlite3
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress

import numpy as np

from kit.broadcast.ews_audio import Heard, Listener
from kit.devices import sound_card, streams
from kit.node import keeping
from kit.node.air import health, heartbeats, signals, sources
from kit.node.home import Node
from kit.node.settings import Radio
from kit.words import Refusal, Tell

_SAMPLE = np.dtype("<i2")
_MOST_WAITING = 4


def running(node: Node, radio: Radio, tell: Tell) -> AbstractContextManager[None]:
    """For as long as the block lasts. An input that fails is opened again."""
    streams.check_source(address_of(radio))
    stop = threading.Event()

    def keep_listening(own: Node) -> None:
        gauge, troubles = health.Gauge(own, "radio", radio.source), keeping.Troubles(own, tell)
        keeping.retry(
            lambda: _listen(own, radio, gauge, stop, tell),
            stop,
            lambda error: gauge.fail(troubles.meet(error)),
        )

    return keeping.beside(node, [keep_listening], stop, tell)


def address_of(radio: Radio) -> str:
    """Of a source of bare samples: one channel, 16 bits, little-endian."""
    return sound_card.through_alsa(radio.source, "arecord", f"-r {radio.rate}")


def _listen(
    node: Node, radio: Radio, gauge: health.Gauge, stop: threading.Event, tell: Tell
) -> None:
    # The sound comes once, so it waits here while the disk is full or the home is busy.
    waiting = deque[Heard](maxlen=_MOST_WAITING)
    with sources.opened(address_of(radio), node.home) as source, sources.naming(radio.source):
        for heard in _signals(source, radio.rate, gauge, stop):
            waiting += (it for it in heard if signals.is_for_us(node, [it.area_code]))
            with suppress(sqlite3.OperationalError):
                while waiting:
                    _heed(node, waiting[0], tell)
                    waiting.popleft()
        raise Refusal("air.ended")


def _signals(
    source: streams.Source, rate: int, gauge: health.Gauge, stop: threading.Event
) -> Iterator[list[Heard]]:
    """Those that each chunk completes."""
    listener, rest = Listener(rate), b""
    for chunk in sources.chunks(source, stop):
        if source.origin == "recording":
            raise Refusal("air.radio_recording")
        data = rest + chunk
        samples = np.frombuffer(data, _SAMPLE, len(data) // _SAMPLE.itemsize)
        rest = data[samples.nbytes :]
        yield listener.feed((samples / 2**15).astype(np.float32))
        if samples.any():
            gauge.pulse()
        elif gauge.quiet_ms >= heartbeats.QUIET_MS - heartbeats.INTERVAL_MS:
            gauge.note(fault="no_signal")
    yield listener.finish()


def _heed(node: Node, heard: Heard, tell: Tell) -> None:
    if heard.type is None:
        signals.hear_end(node)
    elif signals.hear(node, "analogue", heard.type):
        tell(signals.describe("analogue", heard.type))
