"""A trial: from the restart with an update, until it has proved itself or been undone.

    trial.json            what is being tried, and all that going back needs
    tasuki.toml.before    the settings as they were
    failure               why it failed, if anything was able to say
    scratch/              a release being unpacked, and the rehearsal's copy of the home

The process on trial holds the folder's lock. Whoever finds trial.json and no lock undoes it. Each
step can be done twice, and trial.json goes when all are, so the power may be cut anywhere.
"""

import hashlib
import stat
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import msgspec

from dtn import durable
from kit.node import log, settings
from kit.node.home import Node, open_home
from kit.node.updates import catalogue, launching, migrations, releases
from kit.node.updates.catalogue import Verdict
from kit.node.updates.guard import Plan
from kit.node.updates.migrations import Shape
from kit.node.updates.parts import Header
from kit.words import Phrase, Refusal, phrase

VERSION = 1
# It has started once it has run so long, and serves its pages.
STEADY_SECONDS = 15.0
# The screens may be dark for as long as this, if it hangs.
PATIENCE_SECONDS = 120.0
# One may be a power cut. With a second, it is more likely that the update itself is killing it.
_MOST_CUTS = 2
_TRIAL, _BEFORE, _FAILURE = "trial.json", f"{settings.FILE}.before", "failure"


@dataclass(frozen=True)
class Ready:
    """A release that is unpacked and rehearsed, or settings that are merged."""

    header: Header
    migrates: bool = False
    settings: tuple[bytes, bytes] | None = None  # as they are, and as they are to be
    well: tuple[str, ...] = ()  # the speaker and devices that work now, and still must


class Trial(msgspec.Struct, frozen=True):
    version: int
    header: Header
    shape: Shape  # the database's, before
    migrates: bool = False
    settings_sha256: str = ""  # of the file that was written
    well: tuple[str, ...] = ()


def read(home: Path) -> Trial | None:
    try:
        trial = msgspec.json.decode(releases.folder(home, _TRIAL).read_bytes(), type=Trial)
    except (OSError, ValueError):
        return None
    # Undoing it removes that folder, and the home may be somebody else's.
    is_sound = trial.header.kind != "wheel" or releases.is_version(trial.header.version)
    return trial if is_sound else None


def begin(node: Node, ready: Ready, lock: int) -> Plan:
    """Nothing is left to do but to become the plan."""
    home, header = node.home, ready.header
    own, merged = ready.settings or (None, None)
    if own is not None and own != own_settings(home):
        raise Refusal("update.just_edited")
    shape = migrations.shape(home)
    trial = Trial(VERSION, header, shape, ready.migrates, _digest(merged), ready.well)
    durable.remove(releases.folder(home, it) for it in (_BEFORE, _FAILURE))
    durable.write(releases.folder(home, _TRIAL), msgspec.json.encode(trial))
    if merged is not None:
        file = home / settings.FILE
        mode = stat.S_IMODE(file.stat().st_mode) if file.exists() else 0o666
        durable.write(releases.folder(home, _BEFORE), own_settings(home), mode)
        durable.write(file, merged, mode)
    plan = Plan(
        seconds=PATIENCE_SECONDS,
        trial=str(releases.folder(home, _TRIAL)),
        failure=str(releases.folder(home, _FAILURE)),
        lock=lock,
    )
    if header.kind == "wheel":
        plan["code"] = str(releases.folder(home, header.version))
    elif launching.is_release():
        plan["code"] = str(releases.CODE)
    return plan


def confirm(node: Node, trial: Trial) -> Phrase:
    if trial.header.kind == "wheel":
        releases.make_current(node.home, trial.header.version)
    with node.transaction():
        migrations.vouch(node, trial.shape)
        said = catalogue.conclude(node, trial.header, Verdict("applied"))
    _close(node.home)
    return said


def note_failure(home: Path, text: str) -> None:
    with suppress(OSError):
        releases.folder(home, _FAILURE).write_text(text, "utf-8", "replace")


def withdraw(home: Path, trial: Trial) -> None:
    """Someone stopped the node, or the trial could not begin. It counts for nothing."""
    _undo(home, trial)
    _close(home)


def settle(home: Path) -> Phrase | None:
    """With the lock: put right whatever a process that has gone left half done."""
    releases.discard(releases.scratch(home))
    if (trial := read(home)) is None:
        return None
    header = trial.header
    if header.kind == "wheel" and releases.current(home) == header.version:
        with open_home(home) as node:  # cut as it was being confirmed
            return confirm(node, trial)
    _undo(home, trial)
    with open_home(home) as node, node.transaction():
        said = _judge(node, header)
    _close(home)
    return said


def own_settings(home: Path) -> bytes:
    file = home / settings.FILE
    return file.read_bytes() if file.exists() else b""


def _undo(home: Path, trial: Trial) -> None:
    """A full disk must not stop it: the release's room is freed first, and nothing is copied."""
    if trial.header.kind == "wheel":
        releases.discard(releases.folder(home, trial.header.version))
        migrations.take_back(home, trial.shape)
    # Unless it was never written, or a person has since put it right.
    elif _digest(own_settings(home)) == trial.settings_sha256:
        with suppress(FileNotFoundError):
            durable.move(releases.folder(home, _BEFORE), home / settings.FILE)


def _judge(node: Node, header: Header) -> Phrase:
    if not releases.has_room(node.home):  # which is no fault of the update's
        log.write(node, said := phrase("update.log_no_room", update=catalogue.title(header)))
        return said
    if (failure := releases.folder(node.home, _FAILURE)).exists():
        text = failure.read_text("utf-8", "replace")
        detail = phrase("update.said", text=text).to_json() if text else None
        return catalogue.conclude(node, header, Verdict("rolled_back", "did_not_start", detail))
    if catalogue.note_cut(node, header) >= _MOST_CUTS:
        return catalogue.conclude(node, header, Verdict("rolled_back", "cut"))
    log.write(node, said := phrase("update.log_cut", update=catalogue.title(header)))
    return said


def _close(home: Path) -> None:
    durable.remove(releases.folder(home, it) for it in (_TRIAL, _BEFORE, _FAILURE))


def _digest(data: bytes | None) -> str:
    return "" if data is None else hashlib.sha256(data).hexdigest()
