"""What every command does first: become the release that its home runs."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path

from kit.node.home import Node
from kit.node.updates import holds, launching, releases, trials
from kit.node.updates.guard import Plan
from kit.words import Refusal, Tell, phrase

# The lock that this process was handed, while it is on trial.
_trial_locks: list[int] = []


def arrive(home: Path, tell: Tell) -> None:
    """Returns only in the right release. A home that has had no update pays one `stat`."""
    if given := os.environ.pop(launching.TRIAL, ""):  # and no child is on trial
        _trial_locks.append(int(given))
        return
    broken = os.environ.pop(launching.BROKEN, "")
    if not (launching.is_release() or os.access(home / releases.FOLDER, os.F_OK)):
        return
    if broken:
        tell(phrase("update.broken_release", folder=broken))
        releases.abandon_current(home)  # `run` finds the wheel in its store, and starts afresh
    if releases.has_releases(home) and not releases.is_safe(home):
        tell(phrase("update.unsafe_home", home=home))
    _become_current(home, broken)
    # With a full disk the old release must still start, and `run` tries this again.
    with suppress(OSError, sqlite3.Error):
        if _see_trial_out(home, tell):
            _become_current(home, broken)


def require_whole(home: Path, tell: Tell) -> None:
    """For `run`, which loads much of a release only when a warning needs it."""
    if not launching.is_release() or releases.is_whole(releases.CODE):
        return
    said = phrase("update.broken_release", folder=releases.CODE)
    if is_on_trial():
        raise Refusal.of(said)
    tell(said)
    releases.abandon_current(home)
    raise launching.Restart


def is_outdated(home: Path) -> bool:
    """Whether this process, started now, would be a later release."""
    release = releases.current(home)
    return release is not None and releases.is_newer(release, releases.running_version())


def may_reopen(node: Node) -> bool:
    """For a desk, which is open for days."""
    return is_outdated(node.home) and not holds.reason(node)


def is_on_trial() -> bool:
    return bool(_trial_locks)


def end_trial() -> None:
    os.close(_trial_locks.pop())


def _become_current(home: Path, broken: str) -> None:
    release = releases.current(home)
    code = str(releases.folder(home, release)) if release else None
    if launching.is_release():
        if code != str(releases.CODE):
            launching.become(None)
    elif code and code != broken and is_outdated(home):
        launching.become(Plan(code=code))


def _see_trial_out(home: Path, tell: Tell) -> bool:
    """Returns whether there was one, which is now over."""
    trial = trials.read(home)
    if trial is None and not releases.scratch(home).exists():
        return False
    # Its owner's next command knows whether that release is good.
    if trial and trial.header.kind == "wheel" and not releases.is_safe(home):
        return False
    lock = releases.lock(home)
    # This release would refuse the database, and only `run` may use one that is not yet proved.
    if lock is None and trial and trial.migrates:
        tell(phrase("update.wait_for_trial"))
        lock = releases.lock(home, wait=True)
    if lock is None:
        return False
    try:
        if said := trials.settle(home):
            tell(said)
    finally:
        os.close(lock)
    return True
