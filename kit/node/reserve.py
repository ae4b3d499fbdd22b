"""A little disk that a running node sets aside, so that its home still opens once all is full.

SQLite deletes its log on closing, and cannot even read until it has made a new one.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path

FILE = "reserve"
# The log's index, and then room for some dozens of warnings and check-ins.
_BYTES = 2 * 2**20


def keep(home: Path) -> None:
    """Only on a disk that can well spare it."""
    with suppress(OSError):
        if shutil.disk_usage(home).free > 8 * _BYTES:
            with (home / FILE).open("ab") as file:
                os.posix_fallocate(file.fileno(), 0, _BYTES)


def spend(home: Path) -> bool:
    """Whether there was any."""
    with suppress(OSError):
        (home / FILE).unlink()
        return True
    return False
