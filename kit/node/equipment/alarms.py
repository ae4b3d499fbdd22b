"""Devices that follow the warnings in force."""

import json
import sqlite3
from contextlib import suppress
from typing import Generic, TypeVar

import msgspec

from kit.alerts import wording
from kit.alerts.message import JST
from kit.alerts.phrasebook import JAPANESE, LANGUAGES
from kit.devices.cues import OFF, Cue, Driver
from kit.node.equipment.duties import Duty
from kit.node.equipment.scenes import Scene
from kit.node.home import Node
from kit.node.messaging.in_force import Alert
from kit.node.settings.devices import Command, Flasher, Lamp, Television
from kit.outputs import lamps, rousing
from kit.outputs.cues import document_of
from kit.words import Phrase, Refusal

DATA_VERSION = 1  # of what a command is given

T = TypeVar("T")


class _Memory(Generic[T]):
    """Kept in the home when the disk allows. When it does not, the device still acts only once."""

    def __init__(self, node: Node, name: str, shape: type[dict[str, T]]) -> None:
        self._node, self._name = node, name
        self.items = node.recall(name, shape) or {}
        self._saved = dict(self.items)

    def save(self) -> None:
        if self.items != self._saved:
            with suppress(sqlite3.Error):
                self._node.remember(self._name, self.items)
                self._saved = dict(self.items)


class _Following(Duty):
    def __init__(self, node: Node, driver: Driver, name: str) -> None:
        super().__init__(node, driver)
        self._told = _Memory(node, f"roused {name}", dict[str, int])

    def _forget_all_but(self, standing: set[str]) -> None:
        self._told.items = {key: it for key, it in self._told.items.items() if key in standing}


class Alarm(_Following):
    """On for a while at each new warning. That while begins once the device has obeyed."""

    def __init__(self, node: Node, driver: Driver, device: Flasher | Lamp | Television) -> None:
        super().__init__(node, driver, device.label)
        self._device = device
        self._until_ms = 0
        self._silenced: int | None = None
        self._owed: dict[str, int] = {}

    def step(self, scene: Scene) -> None:
        device, is_screen = self._device, isinstance(self._device, Television)
        if self._silenced not in (None, scene.silenced) and not is_screen:
            # Only what staff could have known of: a warning that came with the press still counts.
            self._told.items |= self._owed
            self._until_ms = 0
        self._silenced = scene.silenced
        calls = rousing.heeded(scene.calls, device.rank, drills=device.drills)
        signal = {f"signal {scene.signal}"} if is_screen and scene.signal else set()
        standing = {it.key for it in calls} | signal
        self._forget_all_but(standing)
        owed = {it.key: it.revision for it in rousing.new(calls, self._told.items)}
        owed |= dict.fromkeys(signal - self._told.items.keys(), 0)
        is_news, self._owed = bool(owed.keys() - self._owed.keys()), owed
        if not standing:
            self._until_ms = 0
        is_on = bool(owed and device.seconds) or self._now_ms < self._until_ms
        self.is_hurried = is_on and not is_screen
        base = lamps.cue(scene.alerts) if isinstance(device, Lamp) else OFF
        try:
            self._keep(msgspec.structs.replace(base, is_on=is_on), afresh=is_news)
            if owed:
                self._until_ms = self._now_ms + round(device.seconds * 1000)
                self._told.items |= owed
                self._owed = {}
        finally:
            self._told.save()

    def rest(self) -> None:
        if self.cue != OFF or self._failure:
            super().rest()


class Herald(_Following):
    """Runs a command for each new wording, and again when that document ends."""

    def __init__(self, node: Node, driver: Driver, device: Command) -> None:
        super().__init__(node, driver, device.label)
        self._device = device
        self._open = _Memory(node, f"heralded {device.label}", dict[str, str])
        self._failed: dict[str, tuple[int, Phrase]] = {}  # when to try again, and why

    def step(self, scene: Scene) -> None:
        calls = rousing.heeded(scene.calls, self._device.rank, drills=self._device.drills)
        self._forget_all_but({it.key for it in calls})
        alerts = {document_of(it): it for it in scene.alerts}
        standing = {document_of(it.standing) for it in calls}
        # One that has gone from the list is told by another telegram now.
        self._open.items = {key: it for key, it in self._open.items.items() if key in alerts}
        new = {it.key: it for it in rousing.new(calls, self._told.items)}
        self._open.items |= {document_of(it.standing): it.key for it in calls if it.key not in new}
        owed = [*new, *(it for it in self._open.items if it not in standing)]
        self._failed = {key: it for key, it in self._failed.items() if key in owed}
        due = [it for it in owed if it not in self._failed]
        due += [key for key, (at_ms, _) in self._failed.items() if at_ms <= self._now_ms]
        # One at a time, so that each is chosen from what is in force by then.
        self.is_hurried = len(due) > 1
        for key in due[:1]:
            document = document_of(new[key].standing) if key in new else key
            try:
                self._driver.show(_cue(alerts[document], "warning" if key in new else "end"))
            except Refusal as refusal:
                self._failed[key] = (self._now_ms + self._retry_ms, refusal.phrase)
                break
            self._failed.pop(key, None)
            if key in new:
                self._told.items[key], self._open.items[document] = new[key].revision, key
            else:
                del self._open.items[document]
        self._told.save()
        self._open.save()
        for _, cause in self._failed.values():
            raise Refusal.of(cause)
        self._keep(None, afresh=bool(due))

    def rest(self) -> None:
        """A command has nothing to switch off."""


def data(event: str, **values: object) -> Cue:
    given = {"version": DATA_VERSION, "event": event, **values}
    return Cue(data=json.dumps(given, ensure_ascii=False))


def _cue(alert: Alert, event: str) -> Cue:
    message = alert.message
    lines = {it: wording.lines(alert.wording(it), alert.book) for it in LANGUAGES}
    said = {tag: {"title": it[0], "text": "\n".join(it[1:])} for tag, it in lines.items()}
    return data(
        event,
        document_id=message.document_id,
        revision=message.revision,
        status=message.status,
        state=alert.state,
        kind=message.kind,
        rank=alert.grade.rank,
        level=alert.grade.level,
        sent=message.sent.astimezone(JST).isoformat(timespec="seconds"),
        **said[JAPANESE],
        languages=said,
    )
