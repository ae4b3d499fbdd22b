"""A part of `tasuki run`: restarting with each update that is ready, and judging that restart."""

import os
import sqlite3
import threading
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path

from kit.node import clock, failures, keeping, log
from kit.node.home import Node, open_home
from kit.node.reporting import parts
from kit.node.updates import catalogue, handover, releases, reporting, standings, trials
from kit.node.updates.catalogue import Verdict
from kit.node.updates.launching import Restart
from kit.node.updates.parts import Header
from kit.node.updates.standings import Standing
from kit.node.updates.trials import Ready
from kit.words import Refusal, Tell, phrase

POLL_SECONDS = 5.0
# With nothing new in the store: warnings also expire, and disks are cleared.
_LOOK_MS = 60_000
# After trouble of the node's own, such as a failing disk. A rehearsal is dear on batteries.
_REST_MS = 10 * 60_000
# A full disk holds the update anyway, and someone may be clearing it now.
_FULL_REST_MS = 30_000
_OPEN = ("waiting", "held", "ready", "trying")


class Updater:
    """It sets `stop` when it wants a restart. `ended` is set when a person wants none."""

    def __init__(
        self, home: Path, stop: threading.Event, ended: threading.Event, tell: Tell
    ) -> None:
        self._home, self._stop, self._ended, self._tell = home, stop, ended, tell
        self._lock: int | None = None  # held from the rehearsal to the verdict
        self._ready: Ready | None = None
        self._failure: Refusal | None = None
        self._held: dict[str, str | None] = {}  # as last logged
        self._rest_until_ms = 0

    def running(self, node: Node, address: tuple[str, int]) -> AbstractContextManager[None]:
        """`address` is that of the node's own pages."""

        def work(own: Node) -> None:
            self._pass_trial(own, address)
            self._watch(own)

        return keeping.beside(node, [work], self._stop, self._tell)

    def finish(self) -> bool:
        """Once all else has stopped. Raises `Restart`, or returns whether to serve on as before."""
        if self._failure:
            raise self._failure
        if self._ended.is_set() and (trial := self._own_trial()):
            trials.withdraw(self._home, trial)
        if self._ready is None:
            return False
        try:
            with open_home(self._home) as node:
                self.restart(node)
        except Restart:
            raise
        except Exception as error:  # the screens must come back, whatever it was
            self._tell(phrase("update.put_off", cause=failures.explain(error, self._home).phrase))
            self._rest(clock.system_clock().uptime.ms)
        with suppress(OSError, sqlite3.Error):
            if trial := trials.read(self._home):
                trials.withdraw(self._home, trial)
        if release := self._ready.header.version:
            releases.discard(releases.folder(self._home, release))
        self._ready = None
        self._unlock()
        self._stop.clear()
        return not self._ended.is_set()

    def look(self, node: Node) -> bool:
        """Make the next update ready, if it may be applied. Returns whether any is still open."""
        judged = standings.judge(node)
        # A trial that is still on the disk comes first, since it may have to be undone.
        due = [it for state in ("trying", "ready") for it in judged if judged[it].state == state]
        if due and (lock := releases.lock(self._home)) is not None:
            self._lock = lock
            try:
                if said := trials.settle(self._home):
                    self._tell(said)
                elif standings.judge(node)[due[0]].state == "ready":
                    self._ready = self._prepared(node, due[0])
            finally:
                if self._ready is None:
                    self._unlock()
            judged = standings.judge(node)
        if self._ready:
            self._stop.set()
        else:
            self._report(node, judged)
        return any(it.state in _OPEN for it in judged.values())

    def restart(self, node: Node) -> None:
        """Raises `Restart`, unless a warning has come. No process can store one meanwhile."""
        assert self._ready and self._lock is not None
        header = self._ready.header
        with node.transaction():
            if self._ended.is_set() or standings.judge(node)[header].state != "ready":
                return
            log.write(node, said := phrase("update.log_restarting", update=catalogue.title(header)))
            plan = trials.begin(node, self._ready, self._lock)
        if not self._ended.is_set():
            self._tell(said)
            raise Restart(plan)

    def _prepared(self, node: Node, header: Header) -> Ready | None:
        from kit.node.updates import preparing  # most nodes never need its libraries

        made = preparing.prepare(node, header, self._stop)
        if isinstance(made, Verdict):
            self._tell(catalogue.conclude(node, header, made))
            return None
        # A rehearsal is long enough for a warning to come, and no screen may blink under one.
        if made is None or standings.judge(node)[header].state != "ready":
            return None
        well = (it.name for it in parts.list_parts(node) if it.state == "well")
        return replace(made, well=tuple(well))

    def _watch(self, node: Node) -> None:
        troubles = keeping.Troubles(node, self._tell, "update.put_off")
        seen: object = None
        is_open = False
        while not self._stop.wait(POLL_SECONDS):
            if (now_ms := node.read_clock().uptime.ms) < self._rest_until_ms:
                continue
            try:
                if seen is None:
                    catalogue.adopt(node)
                news = (node.store.last_serial(), now_ms // _LOOK_MS) if is_open else None
                if seen != (seen := (catalogue.read(node), news)):
                    is_open = self.look(node)
            except Exception as error:
                troubles.meet(error)
                seen = None
                self._rest(node.read_clock().uptime.ms)

    def _rest(self, now_ms: int) -> None:
        self._rest_until_ms = now_ms + _REST_MS
        with suppress(OSError):
            if not releases.has_room(self._home):
                self._rest_until_ms = now_ms + _FULL_REST_MS

    def _report(self, node: Node, judged: dict[Header, Standing]) -> None:
        """To the log, and to HQ. A town that has had no update says nothing."""
        if not judged:
            return
        for said in reporting.report(node, judged):
            self._tell(said)
        for header, it in judged.items():
            if it.state == "held" and self._held.get(it.id) != it.reason:
                said = phrase("update.log_held", update=catalogue.title(header), why=it.why)
                self._tell(said)
                log.write(node, said)
        self._held = {it.id: it.reason for it in judged.values() if it.state == "held"}

    def _pass_trial(self, node: Node, address: tuple[str, int]) -> None:
        if (trial := self._own_trial()) is None or self._stop.wait(trials.STEADY_SECONDS):
            return
        from kit.node.updates import pages

        try:
            pages.require(*address)
            for part in parts.list_parts(node):
                if part.state == "faulty" and part.name in trial.well:
                    raise Refusal.of(part.line)
        except Refusal as refusal:
            if not self._stop.is_set():
                self._failure = refusal
                self._stop.set()
            return
        self._tell(trials.confirm(node, trial))
        handover.end_trial()

    def _own_trial(self) -> trials.Trial | None:
        return trials.read(self._home) if handover.is_on_trial() else None

    def _unlock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None
