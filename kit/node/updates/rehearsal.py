"""Trying a release on a copy of the home, and the way back from it, while the node runs on.

The copy's settings name no device, and the guard bars devices, programs and the network besides.
"""

import os
import re
import shutil
import sqlite3
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from kit.node import settings, status
from kit.node.home import DATABASE, KEYS, Node, open_home
from kit.node.rolls import finding, roll
from kit.node.updates import launching, migrations, pages, releases
from kit.node.updates.guard import Plan
from kit.words import Phrase, Refusal

# For each step. A Raspberry Pi compiles the release, and may rebuild a town's table of people.
PATIENCE_SECONDS = 300.0
# Threads that fail do so as they start.
STEADY_SECONDS = 3.0
_POLL_SECONDS = 0.05
_LONGEST_DETAIL = 300
_ALONE = """\
[web]
address = "127.0.0.1:0"
[ferry]
listen = "127.0.0.1:0"
discovery = false
sticks = false
[tags]
listen = false
"""
_SAMPLE = "見本 太郎"
# With these, a child could speak for the service.
_SERVICE_MANAGERS = ("NOTIFY_SOCKET", "WATCHDOG_PID", "WATCHDOG_USEC")

T = TypeVar("T")


class Irreversible(Refusal):
    """It starts, but there would be no way back from it."""


class Failed(Exception):
    def __init__(self, cause: Phrase, *, is_for_lack_of_room: bool) -> None:
        self.cause, self.is_for_lack_of_room = cause, is_for_lack_of_room


class Stopped(Exception):
    """The node is stopping, which says nothing about the release."""


def rehearse(node: Node, code: Path, stop: threading.Event) -> bool:
    """Returns whether it migrates the database."""
    with _copied(node) as copy:
        name = f"{_SAMPLE} {os.urandom(4).hex()}" if _can_check_in(node, copy) else None
        before, records = migrations.shape(copy), migrations.records(copy)
        _Child.finish(code, copy, stop, "nodes")
        if names := migrations.altered(before, after := migrations.shape(copy)):
            raise Irreversible("update.alters", names=", ".join(names))
        if lost := {table for table, _ in records - migrations.records(copy)}:
            raise Irreversible("update.alters", names=", ".join(sorted(lost)))
        with _Child(code, copy, stop, "run") as child:
            port = child.wait(lambda: re.search(r"http://127\.0\.0\.1:([0-9]+)/", child.said))[1]
            pages.require("127.0.0.1", int(port))
            steady = time.monotonic() + STEADY_SECONDS
            child.wait(lambda: time.monotonic() > steady)
        if name:
            _Child.finish(code, copy, stop, "roll", "checkin", "--name", name)
        migrations.take_back(copy, before)
        _require_readable(node, copy, name)
    return after != before


def _can_check_in(node: Node, copy: Path) -> bool:
    """The new release is not blamed for what this one would refuse too."""
    with suppress(Refusal), open_home(copy, read_clock=node.read_clock) as old:
        return bool(roll.check_in(old, _SAMPLE))
    return False


def _require_readable(node: Node, copy: Path, name: str | None) -> None:
    """By this release, with the check-in that the new one made."""
    try:
        with open_home(copy, read_clock=node.read_clock) as old:
            status.read_status(old)
            if name:
                finding.one(old, name)
    except (Refusal, ValueError) as error:
        raise Irreversible("update.unreadable", detail=error) from error


@contextmanager
def _copied(node: Node) -> Iterator[Path]:
    copy = releases.scratch(node.home) / "home"
    try:
        copy.mkdir(0o700, parents=True)
        shutil.copytree(node.home / KEYS, copy / KEYS)
        (copy / settings.FILE).write_text(_ALONE)
        with closing(sqlite3.connect(copy / DATABASE)) as target:
            node.db.conn.backup(target)
        yield copy
    except Irreversible:
        raise
    except Refusal as refusal:
        is_full = not releases.has_room(node.home)
        raise Failed(refusal.phrase, is_for_lack_of_room=is_full) from refusal
    finally:
        releases.discard(copy)  # it has the roll


class _Child:
    """One command of the new release, on the copy. It ends with the block, or with this process."""

    def __init__(self, code: Path, copy: Path, stop: threading.Event, *arguments: str) -> None:
        self._stop, self._out, self._errors = stop, copy / "said", copy / "errors"
        names = launching.environment(str(code)) | {launching.TRIAL: "-1", "TMPDIR": str(copy)}
        with self._out.open("wb") as out, self._errors.open("wb") as errors:
            self._process = subprocess.Popen(
                launching.guarded(
                    Plan(code=str(code), cage=str(copy)), ["--home", copy, *arguments]
                ),
                stdin=subprocess.PIPE,
                stdout=out,
                stderr=errors,
                cwd=copy,
                env={name: it for name, it in names.items() if name not in _SERVICE_MANAGERS},
                start_new_session=True,  # Ctrl+C is for the parent
            )

    def __enter__(self) -> "_Child":
        return self

    def __exit__(self, *_: object) -> None:
        with self._process:
            self._process.kill()

    @classmethod
    def finish(cls, code: Path, copy: Path, stop: threading.Event, *arguments: str) -> None:
        with cls(code, copy, stop, *arguments) as child:
            child.wait(lambda: child._process.returncode == 0, may_end=True)

    @property
    def said(self) -> str:
        return self._out.read_text("utf-8", "replace")

    def wait(self, find: Callable[[], T | None], *, may_end: bool = False) -> T:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self._stop.wait(_POLL_SECONDS):
            code = self._process.poll()
            if (code is None or may_end) and (found := find()):
                return found
            if code is not None:
                lines = self._errors.read_text("utf-8", "replace").strip().splitlines()
                detail = lines[-1][:_LONGEST_DETAIL] if lines else f"exit {code}"
                raise Refusal("update.said", text=detail)
            if time.monotonic() > deadline:
                raise Refusal("update.said", text=f"> {PATIENCE_SECONDS:g} s")
        raise Stopped
