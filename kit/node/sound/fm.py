"""The mini-FM relay: all that is on the screen, round and round, for people in their cars."""

import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

from kit.devices import cues, relays
from kit.devices.sound_card import SoundCard
from kit.devices.transmitter import Transmitter
from kit.node.home import Node
from kit.node.messaging.in_force import Alert
from kit.node.places import noticeboard
from kit.node.places.noticeboard import Post
from kit.node.settings import Settings
from kit.node.settings.sound import Fm
from kit.node.sound import faults, playing
from kit.node.sound.announcing import Announcer
from kit.node.sound.playing import Sound
from kit.outputs.cues import Choices, Order
from kit.words import Refusal, Tell

# After every real message, and before any drill.
_POST_ORDER: Order = (False, 7, 0)
# In an emergency, whoever tunes in must not meet a long silence, or minutes of notices.
_EMERGENCY_REST_SECONDS, _REMINDER_MS = 5.0, 45_000


@dataclass(frozen=True)
class _Item:
    key: object
    order: Order
    told: Alert | Post
    is_emergency: bool = False


class Key:
    """The transmitter's switch. With no port, it is always on."""

    def __init__(self, wanted: Fm) -> None:
        self._wanted = wanted
        self.may_be_on = True  # a crash may have left a relay closed
        commands = bytes.fromhex(wanted.off), bytes.fromhex(wanted.on)
        self._switch: Transmitter | relays.Relay | None = None
        if wanted.port and wanted.key == "relay":
            self._switch = relays.Relay(wanted.port, wanted.channel, wanted.baud)
        elif wanted.port and wanted.key != "relay":
            key = commands if wanted.key == "bytes" else wanted.key
            self._switch = Transmitter(wanted.port, wanted.baud, key)

    def set(self, is_on: bool) -> None:
        if self._switch:
            self.may_be_on = True
            self._switch.show(cues.ON if is_on else cues.OFF)
        self.may_be_on = is_on

    @contextmanager
    def held(self, card: SoundCard, must_stop: Callable[[], bool]) -> Iterator[None]:
        try:
            self.set(True)
            settling = self._wanted.settle_seconds if self._switch else 0
            playing.play(card, playing.quiet(settling), must_stop)
            yield
            card.drain()
        finally:
            self.set(False)

    def close(self) -> None:
        if self.may_be_on:
            with suppress(Refusal):
                self.set(False)
        if isinstance(self._switch, Transmitter):
            self._switch.close()


class Relay:
    def __init__(self, node: Node, wanted: Settings, stop: threading.Event, tell: Tell) -> None:
        self._node, self._wanted, self._stop, self._tell = node, wanted.fm, stop, tell
        self._lookout, self._gauge = (
            playing.Lookout(node, wanted.fm, wanted.voices),
            faults.Gauge(node, "fm", tell),
        )
        self._announcer = Announcer(node, wanted.voices)
        self._choices = Choices(ranks=wanted.speaker.ranks)
        self._key = Key(wanted.fm)
        self._items: list[_Item] = []
        self._aired: set[object] = set()  # at least once

    def run(self) -> None:
        with closing(self._announcer), closing(self._key):
            while not self._stop.is_set():
                try:
                    if self._key.may_be_on:
                        self._key.set(False)
                    if self._look():
                        with playing.opened(self._node, self._wanted.output) as card:
                            self._cycle(card)
                    self._gauge.note(None)
                    self._rest()
                except Exception as error:
                    self._gauge.note(error)
                    self._stop.wait(playing.RETRY_SECONDS)

    def _cycle(self, card: SoundCard) -> None:
        done, reminded_ms = set[object](), self._uptime_ms()
        with self._key.held(card, self._stop.is_set):
            while item := next((it for it in self._look() if it.key not in done), None):
                if self._stop.is_set():
                    break
                sound = playing.surviving(self._node, self._sound(item), self._tell)
                if playing.play(card, sound, partial(self._must_stop, item)):
                    done.add(item.key)
                    self._aired.add(item.key)
                    self._gauge.note(None)
                if item.is_emergency:
                    reminded_ms = self._uptime_ms()
                elif self._uptime_ms() - reminded_ms >= _REMINDER_MS:
                    done -= {it.key for it in self._items if it.is_emergency}

    def _sound(self, item: _Item) -> Sound:
        """Each with its time, since nobody knows when a listener tuned in."""
        if isinstance(item.told, Post):
            return self._announcer.of_post(item.told, self._wanted)
        has_siren = item.is_emergency and item.key not in self._aired
        return self._announcer.of_alert(
            item.told, self._wanted, None, is_late=True, is_brief=not has_siren
        )

    def _uptime_ms(self) -> int:
        return self._node.read_clock().uptime.ms

    def _must_stop(self, item: _Item) -> bool:
        items = self._look()
        is_outranked = any(it.order < item.order and it.key not in self._aired for it in items)
        return is_outranked or all(it.key != item.key for it in items) or self._stop.is_set()

    def _rest(self) -> None:
        """Until it is time for the next cycle, or there is something new."""
        began_ms = self._uptime_ms()
        while not self._stop.wait(playing.POLL_SECONDS):
            items, seconds = self._look(), self._wanted.rest_seconds
            if any(it.is_emergency for it in items):
                seconds = min(seconds, _EMERGENCY_REST_SECONDS)
            is_over = self._uptime_ms() - began_ms >= seconds * 1000
            if any(is_over or it.key not in self._aired for it in items):
                return
            if not items:
                self._announcer.rest()

    def _look(self) -> list[_Item]:
        if (shown := self._lookout.look()) is not None:
            times = self._lookout.times()
            alerts = [
                _Item(it.key, it.order(self._choices), playing.alert_of(it), it.is_emergency)
                for it in shown
                if it.may_play(*times)
            ]
            posts = [
                _Item((it.id, it.wordings), _POST_ORDER, it)
                for it in noticeboard.list_posts(self._node)
            ]
            self._items = sorted([*alerts, *posts], key=lambda it: it.order)
            self._aired &= {it.key for it in self._items}
        return self._items
