"""Whether each device works, for every process to read.

Each has a small file, rewritten in place and only when something changes, so that neither an idle
day nor a full disk matters. Whoever drives the device holds the file's lock meanwhile.
"""

import hashlib
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import msgspec

from kit.devices.cues import Cue
from kit.node import files
from kit.node.exchange import activity
from kit.node.home import Node
from kit.node.settings.devices import Device
from kit.words import Phrase, Refusal, phrase

FOLDER = "devices"
_SUFFIX = ".state"
_FILE_BYTES = 8192
_READS = 5
_POLL_SECONDS = 0.02
_TURN_SECONDS = 15.0  # longer than an exercise

State = Literal["starting", "well", "faulty", "stopped"]


@dataclass(frozen=True)
class Health:
    name: str
    kind: str
    state: State
    cause: Phrase | None = None

    @property
    def line(self) -> Phrase:
        kind = phrase(f"equipment.{self.kind}")
        device = (
            kind if self.name == self.kind else phrase("equipment.named", kind=kind, name=self.name)
        )
        cause = Phrase.from_json(self.cause.to_json()) if self.cause else ""  # any release's
        return phrase(f"equipment.is_{self.state}", device=device, cause=cause)


class _Record(msgspec.Struct, frozen=True):
    health: Health
    cue: Cue | None


class Slate:
    """One device's file. A disk that cannot have it never stops the device."""

    def __init__(self, home: Path, device: Device) -> None:
        digest = hashlib.sha256(device.label.encode()).hexdigest()[:16]
        self.path, self._name = home / FOLDER / f"{digest}{_SUFFIX}", device.label

    def write(self, health: Health, cue: Cue | None) -> None:
        if (record := _Record(health, cue)) != _read(self.path):
            with suppress(OSError):
                descriptor = self._open()
                try:
                    os.pwrite(descriptor, msgspec.json.encode(record).ljust(_FILE_BYTES), 0)
                finally:
                    os.close(descriptor)

    def cue(self) -> Cue | None:
        record = _read(self.path)
        return record.cue if record else None

    @contextmanager
    def turn(self, *, insist: bool = False) -> Iterator[None]:
        """With `insist`, a holder that has frozen is not waited for."""
        descriptor = None
        with suppress(OSError):
            descriptor = self._open()
        try:
            if descriptor is not None and not _lock(descriptor) and not insist:
                raise Refusal("equipment.in_use", name=self._name)
            yield
        finally:
            if descriptor is not None:
                os.close(descriptor)

    def _open(self) -> int:
        self.path.parent.mkdir(exist_ok=True)
        return os.open(self.path, os.O_RDWR | os.O_CREAT, 0o600)


def forget_all_but(home: Path, devices: Sequence[Device]) -> None:
    kept = {Slate(home, it).path for it in devices}
    with suppress(OSError):
        for path in set((home / FOLDER).glob(f"*{_SUFFIX}")) - kept:
            path.unlink()


def read_health(node: Node) -> list[Health]:
    """Of the devices that `tasuki run` has, or last had."""
    records = filter(None, map(_read, (node.home / FOLDER).glob(f"*{_SUFFIX}")))
    found = sorted((it.health for it in records), key=lambda it: it.name)
    if found and activity.read(node.home) is None:
        return [Health(it.name, it.kind, "stopped") for it in found]
    return found


def _read(path: Path) -> _Record | None:
    with suppress(OSError):
        for _ in range(_READS):
            if not (data := path.read_bytes()):
                break
            with suppress(ValueError):  # caught half rewritten
                return msgspec.json.decode(data, type=_Record)
    return None


def _lock(descriptor: int) -> bool:
    deadline = time.monotonic() + _TURN_SECONDS
    while time.monotonic() < deadline:
        if files.try_lock(descriptor):
            return True
        time.sleep(_POLL_SECONDS)
    return False
