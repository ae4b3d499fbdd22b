"""The devices' part of `tasuki run`. One thread reads the home, and each device has its own."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from kit.node import failures, settings
from kit.node.equipment import health, tasks
from kit.node.equipment.health import Health
from kit.node.equipment.posts import Post
from kit.node.equipment.scenes import Lookout, Scene
from kit.node.home import Node, open_home
from kit.node.settings import Settings, devices
from kit.node.settings.devices import Device
from kit.words import Phrase, Refusal, Tell, phrase

_POLL_SECONDS = 0.25
_IDLE_SECONDS = 2.0
_LOOK_MS = 3_000  # things also begin and end with nothing written
# A flasher must go off on time while another process holds the database.
_DATABASE_WAIT_MS = 1_000
# Every driver has a time limit, but a call into a broken USB driver may never return.
_HUNG_SECONDS = 60.0
_PARTING_SECONDS = 10.0


@contextmanager
def running(node: Node, wanted: Settings, tell: Tell) -> Iterator[None]:
    try:
        devices.check(wanted.devices)
    except Refusal as refusal:
        raise refusal.about(node.home / settings.FILE) from refusal
    health.forget_all_but(node.home, wanted.devices)
    with suppress(sqlite3.Error):  # the lookout tries again
        tasks.enlist(node, wanted.devices)
    crew = _Crew(node, wanted.devices, tell)
    try:
        crew.start()
        yield
    finally:
        crew.stop()


class _Crew:
    def __init__(self, node: Node, wanted: Sequence[Device], tell: Tell) -> None:
        self._node, self._devices, self._tell = node, wanted, tell
        self._stop = threading.Event()
        self._bells = {it: threading.Event() for it in wanted}
        self._busy_since: dict[Device, float] = {}
        self._scene: Scene | None = None
        self._trouble: Phrase | None = None
        jobs = [self._watch, *(partial(self._attend, it) for it in wanted)] if wanted else []
        self._threads = [threading.Thread(target=self._work, args=[it], daemon=True) for it in jobs]

    def start(self) -> None:
        for device in self._devices:
            self._show(device, "starting")
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._stop.set()
        self._ring()
        deadline = time.monotonic() + _PARTING_SECONDS
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join(max(0, deadline - time.monotonic()))

    def _work(self, job: Callable[[Node], None]) -> None:
        told = None
        while not self._stop.is_set():
            try:
                with open_home(self._node.home, read_clock=self._node.read_clock) as own:
                    own.db.execute(f"PRAGMA busy_timeout = {_DATABASE_WAIT_MS}")
                    job(own)
            except Exception as error:
                self._trouble = cause = failures.explain(error, self._node.home).phrase
                if cause != told:
                    self._tell(phrase("air.trying_again", cause=(told := cause)))
            self._stop.wait(_IDLE_SECONDS)

    def _watch(self, node: Node) -> None:
        lookout, seen, due_ms = Lookout(node), None, 0
        while not self._stop.is_set():
            version, now_ms = node.data_version(), node.read_clock().uptime.ms
            if version != seen or now_ms >= due_ms:
                with suppress(sqlite3.Error):  # a full disk stops locks, and no warning
                    tasks.enlist(node, self._devices)
                scene, seen, due_ms = lookout.look(), version, now_ms + _LOOK_MS
                if scene != self._scene or self._trouble:
                    self._scene, self._trouble = scene, None
                    self._ring()
                self._mark_hung()
            self._stop.wait(_POLL_SECONDS)

    def _attend(self, device: Device, node: Node) -> None:
        post, bell = Post(node, device, self._tell, self._stop), self._bells[device]
        try:
            while not self._stop.is_set():
                if self._scene:
                    self._busy_since[device] = time.monotonic()
                    post.step(self._latest, self._trouble)
                    del self._busy_since[device]
                elif self._trouble:
                    self._show(device, "faulty", self._trouble)
                bell.wait(_POLL_SECONDS if post.duty.is_hurried else _IDLE_SECONDS)
                bell.clear()
        finally:
            post.leave()

    def _latest(self) -> Scene:
        assert self._scene
        return self._scene

    def _ring(self) -> None:
        for bell in self._bells.values():
            bell.set()

    def _mark_hung(self) -> None:
        for device, since in self._busy_since.copy().items():
            allowed = device.seconds if isinstance(device, devices.Program) else 0
            if time.monotonic() - since > allowed + _HUNG_SECONDS:
                self._show(device, "faulty", phrase("equipment.hung"))

    def _show(self, device: Device, state: health.State, cause: Phrase | None = None) -> None:
        found = Health(device.label, device.kind, state, cause)
        health.Slate(self._node.home, device).write(found, None)
