"""A desk's half-filled form, kept through a crash. Each desk on a home has a file of its own."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path

import msgspec

from dtn import durable
from kit.node import files
from kit.roll.events import Details

FOLDER = "drafts"
VERSION = 1


class Draft(msgspec.Struct, frozen=True):
    """As it was typed, unchecked."""

    cards: dict[str, Details]  # by the ID that each will have, in the order of the form
    before: Details | None = None  # if the first is on the roll: their card as the form showed it
    version: int = VERSION


class Slot:
    def __init__(self, path: Path) -> None:
        self._path = path

    def load(self) -> Draft | None:
        try:
            return msgspec.json.decode(self._path.read_bytes(), type=Draft)
        except (OSError, ValueError):
            return None

    def save(self, draft: Draft) -> None:
        with suppress(OSError):  # a full disk must not stop the typing
            durable.write(self._path, msgspec.json.encode(draft), mode=0o600)

    def clear(self) -> None:
        durable.remove([self._path])


@contextmanager
def claim(home: Path) -> Iterator[Slot]:
    """A slot that no open desk has, and one with a form left in it if there is any."""
    folder = home / FOLDER
    durable.make_directory(folder, mode=0o700)
    for path in chain(sorted(folder.glob("*.json")), (folder / f"{it}.json" for it in count(1))):
        lock = os.open(path.with_suffix(".lock"), os.O_CREAT | os.O_RDWR, 0o600)
        try:
            if files.try_lock(lock):
                yield Slot(path)
                return
        finally:
            os.close(lock)


def all_files(home: Path) -> list[Path]:
    return [path for path in (home / FOLDER).glob("*") if path.suffix != ".lock"]
