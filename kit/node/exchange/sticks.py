"""A running node keeps in step with every stick that holds a Tasuki folder."""

import sqlite3
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from dtn import folder
from dtn.bundle import BundleError
from kit.devices import mounts
from kit.node import clock, failures
from kit.node.exchange import activity, ferry
from kit.node.exchange.activity import Board, Visit
from kit.node.gateway import sorting
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.words import Phrase, Refusal, Tell, phrase, typed

_POLL_SECONDS = 0.5
# Something else may be writing to it too, as Syncthing would.
_LOOK_AGAIN_MS = 10_000


class _StoppedError(Exception):
    pass


@dataclass
class _Stick:
    root: Path
    mount: mounts.Mount | None  # None for a folder from the settings
    folder: Path | None = None
    visit: Visit | None = None
    serials: dict[str, int] = field(default_factory=dict)  # its towns' stores', when last synced
    looked_ms: int | None = None
    memory: ferry.Memory = field(default_factory=ferry.Memory)


class Watcher:
    def __init__(
        self,
        node: Node,
        mounted: Callable[[], set[mounts.Mount]],
        board: Board,
        tell: Tell,
        stop: threading.Event,
    ) -> None:
        self._mounted = mounted
        self._node, self._board, self._tell, self._stop = node, board, tell, stop
        self._held = ExitStack()

    @cached_property
    def _towns(self) -> Towns:
        """Most gateways never see a stick, and so never open these."""
        return self._held.enter_context(Towns(self._node))

    def run(self, folders: Iterable[Path]) -> None:
        """Until it is stopped."""
        fixed = [_Stick(path, None, path) for path in folders]
        sticks: dict[mounts.Mount, _Stick] = {}
        with self._held, suppress(_StoppedError):
            while not self._stop.is_set():
                now = self._mounted()
                for gone in [sticks.pop(it) for it in sticks.keys() - now]:
                    if gone.visit:
                        self._board.note(gone.mount, replace(gone.visit, present=False))
                for mount in now - sticks.keys():
                    sticks[mount] = _Stick(mount.path, mount)
                for stick in (*sticks.values(), *fixed):
                    self._attend(stick)
                self._stop.wait(_POLL_SECONDS)

    def _attend(self, stick: _Stick) -> None:
        now_ms = self._node.read_clock().uptime.ms
        is_due = stick.looked_ms is None or now_ms - stick.looked_ms >= _LOOK_AGAIN_MS
        try:
            if is_due and stick.folder is None:
                stick.looked_ms, stick.folder = now_ms, self._find(stick.root)
            if stick.folder and (is_due or stick.serials != self._serials(stick.serials)):
                stick.looked_ms, stick.serials = now_ms, {}
                self._sync(stick, stick.folder)
        except _StoppedError:
            raise
        # Nobody is there to start us again, and the next stick may be a good one.
        except Exception as error:
            self._show(stick, "cut", trouble=failures.explain(error, self._node.home).phrase)

    def _serials(self, hq_ids: Iterable[str]) -> dict[str, int]:
        serials = {}
        for town in filter(None, map(self._towns.get, hq_ids)):
            with suppress(sqlite3.Error):  # its own exchange says so, and the others go on
                serials[town.hq_id] = town.store.last_serial()
        return serials

    def _find(self, root: Path) -> Path | None:
        """Not on another stick that is mounted below this one, which may go at any time."""
        found = folder.find(root)
        below = (it.path for it in self._mounted() if root in it.path.parents)
        return None if found and any(map(found.is_relative_to, below)) else found

    def _sync(self, stick: _Stick, path: Path) -> None:
        served = self._towns
        served.refresh()

        def check_mounted() -> None:
            # Once it is unmounted, the same path is a folder on this machine's own disk.
            if stick.mount and stick.mount not in self._mounted():
                raise Refusal("contact.pulled")

        def progress(*_: int) -> None:
            if self._stop.is_set():
                raise _StoppedError
            check_mounted()
            if not (stick.visit and stick.visit.phase == "cut"):
                self._show(stick, "exchanging")

        if not any(seen and served.get(hq_id) for hq_id, seen in stick.memory.seen.items()):
            progress()
            if stick.mount and _is_another_towns(served, path):
                raise Refusal("ferry.other_town")
        # Before, since more may come while it writes.
        serials = self._serials(it.hq_id for it in served)
        exchange = ferry.sync_towns(served, path, progress, stick.memory)
        check_mounted()
        stick.serials = {it: serial for it, serial in serials.items() if it in stick.memory.seen}
        count = len(exchange.refused)
        trouble = (
            phrase("contact.bad_files", count=count, cause=exchange.refused[0].phrase)
            if count
            else None
        )
        if exchange.is_unclaimed and not trouble:
            trouble = phrase("carriers.unclaimed")
        self._show(stick, "done", exchange.taken, exchange.given, trouble)

    def _show(
        self,
        stick: _Stick,
        phase: activity.Phase,
        taken: int = 0,
        given: int = 0,
        trouble: Phrase | None = None,
    ) -> None:
        before = stick.visit
        if before and (before.phase, before.trouble) == (phase, trouble):
            return
        stick.visit = Visit(
            name=typed.printable(str(stick.root)),
            carrier="stick" if stick.mount else "folder",
            phase=phase,
            since=clock.to_datetime(self._node.read_clock().unix_ms),
            taken=taken + (before.taken if before else 0),
            given=given + (before.given if before else 0),
            trouble=trouble,
        )
        self._board.note(stick.mount or stick.root, stick.visit)
        if stick.mount or phase != "exchanging":
            self._tell(stick.visit.line)


def _is_another_towns(served: Towns, path: Path) -> bool:
    """Nobody asked for this sync, so it must not fill a stranger's stick."""
    is_foreign = False
    for file in folder.Folder(path).listing().files:
        with suppress(OSError, BundleError):
            if served.get(sorting.hq_id_of(folder.read(file))):
                return False
            is_foreign = True
    return is_foreign
