"""Where a gateway's homes are. None is opened here, so any part of a node may ask."""

import os
import re
from contextlib import suppress
from pathlib import Path

from kit.node.home import DATABASE, TOWNS, Node

# A town's folder is named for the gateway's ID in that town.
FOLDER = re.compile(r"[0-9a-f]{16}")


def further(home: Path) -> dict[str, int]:
    """The folders under `towns` that are homes, in order, each with its database's inode.

    A running node asks often, and pathlib would cost more than the disk.
    """
    found, parent = {}, str(home / TOWNS)
    with suppress(FileNotFoundError, NotADirectoryError):
        for name in sorted(filter(FOLDER.fullmatch, os.listdir(parent))):  # noqa: PTH208
            try:
                found[name] = os.stat(f"{parent}/{name}/{DATABASE}").st_ino  # noqa: PTH116
            except (FileNotFoundError, NotADirectoryError):
                pass
            except OSError:  # it is there, and opening it will say what is wrong
                found[name] = 0
    return found


def outermost(home: Path) -> Path:
    """The gateway's own, which has the settings and the releases. Any other node's is itself."""
    is_further = home.parent.name == TOWNS and FOLDER.fullmatch(home.name)
    return home.parents[1] if is_further and (home.parents[1] / DATABASE).exists() else home


def is_shared(node: Node) -> bool:
    """Whether this is any home of a gateway that has more than its first."""
    return bool(further(outermost(node.home))) and node.member.role == "gateway"
