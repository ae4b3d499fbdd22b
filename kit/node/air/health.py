"""Whether each tuner, radio and output works. It is kept in the home, so every process can say.

Each must keep showing that it does: one whose process has died or hung falls silent by itself.
"""

import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import msgspec

from kit.devices import streams
from kit.node import clock
from kit.node.air import heartbeats
from kit.node.clock import Reading
from kit.node.home import Node
from kit.words import Phrase, phrase

Kind = Literal["tuner", "radio", "output"]
Fault = Literal["closed", "no_signal", "silent"]
State = Literal["starting", "well"] | Fault

_NAME = "air"


class Record(msgspec.Struct, frozen=True):
    since: Reading  # when it was last well, or else when it was started
    has_been_well: bool = False  # since it was started
    heard_ms: int | None = None
    channel: str | None = None  # where our town was last found
    fault: Fault = "silent"  # the reason, should it not be well
    loss: float | None = None
    heartbeat_order: int = 0  # the highest that has come this way
    heartbeat_ms: int = 0  # and the latest
    is_kept: bool = False  # by `tasuki run`, and so missed when it stops


@dataclass(frozen=True)
class Health:
    kind: Kind
    source: str
    channel: str | None
    state: State
    last_heard: datetime | None
    loss: float | None  # the share of TS packets, lately

    @property
    def is_trouble(self) -> bool:
        return self.state not in ("starting", "well")

    @property
    def line(self) -> Phrase:
        said = phrase(f"air.{self.kind}_{self.state}", source=self.source)
        if self.state != "well" or self.loss is None:
            return said
        figures = phrase("air.loss", percent=f"{self.loss * 100:.1f}")
        if self.channel:
            figures = phrase("air.on_channel", channel=self.channel, loss=figures)
        return phrase("air.with_figures", line=said, figures=figures)


class Gauge:
    """The writer's side, for one source or output. A full disk never stops what it measures."""

    def __init__(self, node: Node, kind: Kind, source: str) -> None:
        self._node, self.kind, self._name = node, kind, _name(kind, source)
        self.record = self._written = _records(node).get(self._name) or Record(node.read_clock())

    @property
    def quiet_ms(self) -> int:
        return clock.elapsed_ms(self.record.since, self._node.read_clock())

    def well(self, **changes: object) -> None:
        now = self._node.read_clock()
        self.note(since=now, has_been_well=True, heard_ms=now.unix_ms, fault="silent", **changes)

    def pulse(self) -> None:
        """It is well, which is written down only as often as a heartbeat would be."""
        is_known = self.record.has_been_well and self.record.fault == "silent"
        if not is_known or self.quiet_ms >= heartbeats.INTERVAL_MS:
            self.well()

    def fail(self, trouble: str) -> None:
        is_dead_air = self.kind != "output" and trouble == "air.nothing_came"
        self.note(fault="no_signal" if is_dead_air else "closed")

    def note(self, **changes: object) -> None:
        self.record, node = msgspec.structs.replace(self.record, **changes), self._node
        if self.record != self._written:
            with suppress(sqlite3.Error):
                with node.transaction():
                    node.remember(_NAME, _records(node) | {self._name: self.record})
                self._written = self.record


def begin(node: Node, kept: Iterable[tuple[Kind, str]]) -> None:
    """These are what `tasuki run` has now. Any other is forgotten."""
    old, now = _records(node), node.read_clock()
    afresh = {"since": now, "has_been_well": False, "fault": "silent", "is_kept": True}
    names = (_name(*it) for it in kept)
    fresh = {it: msgspec.structs.replace(old.get(it) or Record(now), **afresh) for it in names}
    if fresh or old:
        with suppress(sqlite3.OperationalError):
            node.remember(_NAME, fresh)


def read(node: Node) -> list[Health]:
    now, found = node.read_clock(), []
    for name, record in _records(node).items():
        kind, _, source = name.partition(" ")
        state: State = record.fault
        if clock.elapsed_ms(record.since, now) < heartbeats.QUIET_MS and state == "silent":
            state = "well" if record.has_been_well else "starting"
        if record.is_kept or state == "well":
            heard = None if record.heard_ms is None else clock.to_datetime(record.heard_ms)
            as_kind = msgspec.convert(kind, Kind)
            found.append(Health(as_kind, source, record.channel, state, heard, record.loss))
    return found


def reception(node: Node) -> bool | None:
    """Whether HQ is heard on any channel. None where nothing listens, or it is too soon to say."""
    now = node.read_clock()
    tuners = [it for name, it in _records(node).items() if name.startswith("tuner ")]
    # A short fade is the installer's business, and not the evacuees'.
    recent = [it for it in tuners if clock.elapsed_ms(it.since, now) < heartbeats.QUIET_MS]
    if any(it.has_been_well for it in recent):
        return True
    return False if any(it.is_kept for it in tuners) and not recent else None


def _name(kind: Kind, source: str) -> str:
    return f"{kind} {streams.shown(source)}"


def _records(node: Node) -> dict[str, Record]:
    return node.recall(_NAME, dict[str, Record]) or {}
