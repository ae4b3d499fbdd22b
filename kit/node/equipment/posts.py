"""One device at its post: its driver, its duty, and word of how it is doing."""

import sqlite3
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from kit.devices import hooks, relays, television, tower_lamp
from kit.devices.cues import Driver
from kit.node import failures, log
from kit.node.equipment.alarms import Alarm, Herald
from kit.node.equipment.duties import Duty
from kit.node.equipment.health import Health, Slate, State
from kit.node.equipment.scenes import Scene
from kit.node.equipment.servants import Servant
from kit.node.home import Node
from kit.node.settings import devices
from kit.node.settings.devices import Device
from kit.words import Phrase, Refusal, Tell


def driver_of(home: Path, device: Device, stop: threading.Event | None = None) -> Driver:
    match device:
        case devices.OnRelay():
            return relays.Relay(device.port, device.channel, device.baud)
        case devices.Lamp():
            return tower_lamp.TowerLamp(device.host, device.port)
        case devices.Television():
            note = Slate(home, device).path.with_suffix(".found")
            return television.Television(device.adapter, note)
    return hooks.Hook(device.command, home, device.seconds, stop)


def _duty_of(node: Node, device: Device, driver: Driver) -> Duty:
    match device:
        case devices.Command():
            return Herald(node, driver, device)
        case devices.Lock() | devices.Light() | devices.FmReceiver():
            return Servant(node, driver, device)
    return Alarm(node, driver, device)


class Post:
    def __init__(
        self,
        node: Node,
        device: Device,
        tell: Tell,
        stop: threading.Event | None = None,
    ) -> None:
        self._node, self._device, self._tell = node, device, tell
        self._slate = Slate(node.home, device)
        self.duty = _duty_of(node, device, driver_of(node.home, device, stop))
        self._state: State = "starting"

    def step(self, latest: Callable[[], Scene], trouble: Phrase | None = None) -> None:
        """`trouble` is what keeps the scene from being up to date."""
        with self._slate.turn(insist=True):
            try:
                self.duty.step(latest())
            except Exception as error:
                trouble = failures.explain(error, self._node.home).phrase
            health = self._note("faulty" if trouble else "well", trouble)
        was, self._state = self._state, health.state
        if was != health.state and "faulty" in (was, health.state):
            self._tell(health.line)
            with suppress(sqlite3.Error):  # only the latest time, for a loose plug comes and goes
                log.refusal(self._node, Refusal.of(health.line))

    def leave(self) -> None:
        try:
            self.duty.rest()
        except Refusal as refusal:
            if self._state != "faulty":
                self._tell(self._note("faulty", refusal.phrase).line)
        self._note("stopped")

    def _note(self, state: State, cause: Phrase | None = None) -> Health:
        health = Health(self._device.label, self._device.kind, state, cause)
        self._slate.write(health, self.duty.cue)
        return health
