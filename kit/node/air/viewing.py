"""Acting on what one tuner brings: its objects, its heartbeat, its time and its signals."""

import sqlite3
from collections import OrderedDict, deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from dtn.bundle import Primary
from kit.broadcast import ews, flute, ts
from kit.broadcast.flute import Object
from kit.broadcast.receiver import Event, Receiver, Time, Undecoded
from kit.broadcast.tables import Emergency
from kit.devices import streams
from kit.devices.streams.ends import Origin
from kit.node import failures, keeping, log, timekeeping
from kit.node.air import health, heartbeats, signals
from kit.node.air.landing import Early, File, Heartbeat, Landing, Part
from kit.node.exchange import inbox, outbox
from kit.node.home import Node
from kit.node.messaging import attachments, in_force
from kit.node.messaging.messages import Taken
from kit.words import Phrase, Refusal, Tell, phrase

_LOOK_MS = 5_000
# A pirate can make any number of bad objects, and must not drown everything else that is said.
_REFUSAL_REST_MS = 10 * 60_000
# Of our own time, against which a pipe's is measured. TOT counts whole seconds.
_PACE_MS = 3_000


class Viewer:
    def __init__(self, node: Node, source: str, tell: Tell) -> None:
        self._node, self._source, self._tell = node, streams.shown(source), tell
        self.landing, self.gauge = Landing(node, self._source), health.Gauge(node, "tuner", source)
        self.beats = 0  # heartbeats that showed HQ alive
        self._receiver = Receiver()
        self._channel: str | None = None
        self._counted = (0, 0)  # the packets and the losses, at the last heartbeat
        self._paces: dict[str, tuple[int, int]] = {}  # a time in the stream, and our uptime then
        self._origin: Origin = "recording"
        self._is_live = self._is_missed = False
        self._beat_ms = self._uptime_ms()
        self._files: OrderedDict[str, Object] = OrderedDict()  # by hash, without their bytes
        self._parts: OrderedDict[str, Object] = OrderedDict()  # by key, likewise
        self._early: deque[Object] = deque(maxlen=flute.MOST_OBJECTS)  # likewise
        self._prefecture = node.roster.prefecture
        self._due: dict[object, int] = {}

    @property
    def framer(self) -> ts.Framer:
        return self._receiver.framer

    def tune(self, channel: str | None) -> None:
        """The source is opened anew. What was half gathered is kept."""
        self._receiver = Receiver(self._receiver.gatherer)
        self._channel, self._counted, self._paces, self._is_live = channel, (0, 0), {}, False

    def watch(self, data: bytes, origin: Origin, *, is_last: bool = False) -> None:
        self._origin = origin
        self._is_live = self._is_live or (origin == "live" and bool(data))
        for event in self._receiver.feed(data, is_last=is_last):
            with self._surviving(event):
                self._act(event)
            if isinstance(event, Object):
                with self._surviving(None):
                    self._heed_naming()
                    self.landing.claim()
        self.landing.tally.has_packets |= self.framer.packets > 0
        if origin != "recording" and self._is_due("look", _LOOK_MS):
            with self._surviving(None):
                self._look(bool(data) and self.framer.packets > 0)

    def _act(self, event: Event) -> None:
        node = self._node
        match event:
            case Object():
                self._land(event)
            case Emergency(is_start=True) if self._is_live:
                codes = event.area_codes or (ews.EVERYWHERE,)
                is_due = signals.is_for_us(node, codes) and self._is_due(
                    event.type, signals.RENEWAL_MS
                )
                if is_due and signals.hear(node, "digital", event.type):
                    self._tell(signals.describe("digital", event.type))
            case Time(unix_ms) if self._proves_live("tot", unix_ms):
                timekeeping.hear_unsigned(node, unix_ms)
            case Undecoded(name) if self._is_due(event, _REFUSAL_REST_MS):
                self._tell(phrase("air.undecoded", source=self._source, name=name))

    def _land(self, found: Object) -> None:
        match self.landing.take(found.data):
            case Heartbeat(primary):
                if self._proves_live("heartbeat", heartbeats.signed_ms(primary) or 0):
                    self._hear(primary)
                elif self._origin == "pipe":
                    self._receiver.gatherer.again(found)  # it may prove live before the next
            case Taken() as taken:
                self._tell_of(taken)
            case Early():
                self._early.append(replace(found, data=b""))
            case File(hashes):
                self._files |= dict.fromkeys(hashes, replace(found, data=b""))
                while len(self._files) > flute.MOST_OBJECTS:
                    self._files.popitem(last=False)
            case Part(key):
                self._parts[key] = replace(found, data=b"")
                while len(self._parts) > flute.MOST_OBJECTS:
                    self._parts.popitem(last=False)

    def _tell_of(self, taken: Taken) -> None:
        if taken.outcome == "new" and not taken.message.revokes:
            self._tell(phrase("air.received", source=self._source, title=taken.message.title))

    def _heed_naming(self) -> None:
        """An object is given once, and the prefecture's may come before the word that names it."""
        if not self._early or (named := self._node.roster.prefecture) == self._prefecture:
            return
        self._prefecture = named
        # Those that there was no room to put by must come round again.
        while self._early:
            self._receiver.gatherer.again(self._early.pop())
        for data in self.landing.recall_early():
            with self._surviving(None):
                if isinstance(taken := self.landing.take(data), Taken):
                    self._tell_of(taken)
                self.landing.claim()

    def _hear(self, heartbeat: Primary) -> None:
        node, demux, was = self._node, self._receiver.demux, self.gauge.record
        # Each counts once, however it is played again. HQ's clock may be unset, or its card old.
        order = max(was.heartbeat_order, outbox.order_of(heartbeat))
        signed_ms = max(was.heartbeat_ms, heartbeats.signed_ms(heartbeat) or 0)
        is_new = (order, signed_ms) != (was.heartbeat_order, was.heartbeat_ms)
        # First, so that a tuner stays on its channel even when the disk is full.
        if is_new and heartbeats.is_fresh(node, heartbeat):
            packets, lost = demux.packets - self._counted[0], demux.lost - self._counted[1]
            self._counted, self._beat_ms = (demux.packets, demux.lost), self._uptime_ms()
            self.beats += 1
            self.gauge.well(
                channel=self._channel,
                heartbeat_order=order,
                heartbeat_ms=signed_ms,
                loss=round(lost / max(1, packets + lost), 3),
            )
            if self.beats == 1 or self._is_missed:
                self._is_missed = False
                self._say(phrase("air.hq_heard", source=self._place()))
        with node.transaction():
            timekeeping.hear_bundle(node, node.hq_id, heartbeat)

    def _proves_live(self, clock_name: str, stream_ms: int) -> bool:
        """A pipe may hold a recording, whose time does not pass as fast as ours."""
        if self._origin == "pipe" and not self._is_live:
            now_ms = self._uptime_ms()
            first_ms, since_ms = self._paces.setdefault(clock_name, (stream_ms, now_ms))
            if (passed := now_ms - since_ms) >= _PACE_MS:
                self._paces[clock_name] = stream_ms, now_ms
                self._is_live = passed / 2 <= stream_ms - first_ms <= passed * 2
        return self._is_live

    def _look(self, has_signal: bool) -> None:
        if has_signal:
            self.gauge.note(fault="silent")
        if self._uptime_ms() - self._beat_ms >= heartbeats.QUIET_MS and not self._is_missed:
            self._is_missed = True
            self._say(phrase("air.tuner_silent", source=self._source))
        self._heed_naming()
        self._ask_again()
        self.landing.claim()

    def _ask_again(self) -> None:
        """An object is given once, and a file may since have been shed, or have found no room."""
        node = self._node
        for alert in in_force.live_alerts(node) if self._files else ():
            for it in alert.message.attachments:
                if it.sha256 in self._files and not attachments.has(node, it):
                    self._receiver.gatherer.again(self._files.pop(it.sha256))
        for key in self._parts.keys() - node.store.known(list(self._parts)) if self._parts else ():
            self._receiver.gatherer.again(self._parts.pop(key))

    @contextmanager
    def _surviving(self, event: Event | None) -> Iterator[None]:
        """Whatever this one does, the next object may be the warning."""
        try:
            yield
        except Exception as error:
            refusal = failures.explain(error, self._node.home)
            is_ours = isinstance(error, sqlite3.Error | OSError | MemoryError)
            is_passing = is_ours or inbox.is_for_lack_of_room(refusal)
            if isinstance(event, Object) and is_passing:
                self._receiver.gatherer.again(event)
            if is_ours and self._origin == "recording":
                raise
            if refusal.phrase.key == "trust.other_town":
                self.landing.tally.others += 1
                return
            self.landing.tally.refused += isinstance(event, Object)
            if self._is_due(keeping.kind_of(refusal), _REFUSAL_REST_MS):
                # The log keeps one line for each wording, so none may quote a stranger.
                is_theirs = isinstance(event, Object) and refusal.phrase.values and not is_passing
                plain = (Refusal("air.bad_object") if is_theirs else refusal).about(self._source)
                is_bug = refusal.phrase.key == "cli.bug"
                self._tell((refusal.about(self._source) if is_bug else plain).phrase)
                with suppress(sqlite3.Error):
                    log.refusal(self._node, plain)

    def _place(self) -> Phrase | str:
        if self._channel is None:
            return self._source
        return phrase("air.channel", channel=self._channel)

    def _say(self, said: Phrase) -> None:
        self._tell(said)
        with suppress(sqlite3.Error):
            log.write(self._node, said)

    def _is_due(self, name: object, rest_ms: int) -> bool:
        now_ms = self._uptime_ms()
        if is_due := now_ms >= self._due.get(name, now_ms):
            self._due[name] = now_ms + rest_ms
        return is_due

    def _uptime_ms(self) -> int:
        return self._node.read_clock().uptime.ms
