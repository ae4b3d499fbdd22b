"""Joining from a USB stick, for a machine at which nobody types."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from dtn import durable
from kit.devices import mounts
from kit.node import files, settings
from kit.node.home import open_home
from kit.node.membership import enrolment, founding
from kit.words import Phrase, Refusal, Tell, phrase

POLL_SECONDS = 1.0


@dataclass(frozen=True, order=True)
class Found:
    """A join file as it lies now. It is another once it is changed, or its stick is put back."""

    path: Path
    stamp: tuple[str, int, int]


def find(*, in_folders: bool = False) -> list[Found]:
    """The join files at the top of every stick, and perhaps one folder down."""
    found: dict[tuple[int, int], Found] = {}  # by inode, since a stick may be mounted twice
    for mount in sorted(mounts.removable(), key=lambda it: it.path):
        top = _within(mount.path)
        folders = (it for it in top if in_folders and not it.name.startswith((".", "$")))  # bins
        for path in (*top, *(path for folder in folders for path in _within(folder))):
            with suppress(OSError):
                if founding.is_join_file(path) and path.is_file():
                    stat = path.stat()
                    stamp = mount.id, stat.st_size, stat.st_mtime_ns
                    found.setdefault((stat.st_dev, stat.st_ino), Found(path, stamp))
    return sorted(found.values())


def wait_and_join(home: Path, tell: Tell, pause: Callable[[float], None] = time.sleep) -> None:
    """Returns once there is a home, whoever made it."""
    before = None
    founding.is_made(home)  # refuses at once a folder that can never be one
    # Later, whatever is in the folder may be a restore under way.
    while not founding.has_records(home):
        if (found := find()) != before:
            before = found
            if len(found) == 1:
                try:
                    said = join(home, found[0].path)
                except Refusal as refusal:
                    if not founding.has_records(home):
                        tell(phrase("first.still_waiting", cause=refusal.phrase))
                else:
                    for line in said:
                        tell(line)
                    return
            else:
                tell(phrase("first.several" if found else "first.waiting", count=len(found)))
        pause(POLL_SECONDS)
    tell(phrase("first.already_made", home=home))
    # The power may have been cut between joining and removing the file.
    for it in find():
        if _is_own(home, it.path):
            tell(_remove(it.path))


def join(home: Path, file: Path, name: str | None = None) -> list[Phrase]:
    """With the settings that lie beside the file, which is then removed. Returns what to say."""
    adopted, said = _settings_in(file.parent)
    with founding.join_home(home, file, name=name, settings_file=adopted) as node:
        return [*founding.joined(node, name), *said, _remove(file)]


def _within(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:  # a file, pulled, or not ours to read
        return []


def _settings_in(folder: Path) -> tuple[bytes | None, list[Phrase]]:
    # Notepad adds .txt to a name, and Windows hides it.
    names = (settings.FILE, f"{settings.FILE}.txt")
    found = (it for name in names for it in sorted(_within(folder)) if it.name.lower() == name)
    path = next(found, folder / settings.FILE)
    try:
        with files.naming(path):
            if not path.is_file():
                return None, []
            data = files.read(path, settings.MAX_BYTES)
            settings.convert(settings.parse(data))
    except Refusal as refusal:
        return None, [phrase("first.settings_left", cause=refusal.phrase)]
    return data, [phrase("first.settings_adopted", file=path)]


def _remove(file: Path) -> Phrase:
    with suppress(OSError):
        durable.remove([file])
        # On a stick that was pulled, the file only seems to have gone.
        if not file.exists() and any(it.path in file.parents[:2] for it in mounts.removable()):
            return phrase("first.removed", file=file)
    return phrase("first.not_removed", file=file)


def _is_own(home: Path, file: Path) -> bool:
    with suppress(OSError, Refusal), open_home(home) as node:
        return enrolment.is_own_join_file(node, file)
    return False
