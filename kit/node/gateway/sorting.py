"""Whose each bundle is, on a carrier that may hold several towns'. Its town's inbox proves it."""

import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from dtn import folder
from dtn.bundle import Bundle, BundleError
from kit.node import files
from kit.node.exchange import inbox
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.words import Refusal

# HQ's ID in each file that was read whole, while its size and time stay the same.
Owners = dict[tuple[Path, int, int], str]


def hq_id_of(bundle: Bundle) -> str:
    return bundle.primary.destination.removeprefix("dtn://").partition("/")[0]


def sort_files(
    served: Towns, paths: Iterable[Path], owners: Owners
) -> tuple[dict[Node, list[Path]], list[Refusal]]:
    """Each town's files, and why the rest are nobody's."""
    piles: dict[Node, list[Path]] = {}
    strays, before = [], dict(owners)
    owners.clear()
    for path in paths:
        cause = Refusal("ferry.other_town")
        try:
            stat = path.stat()
            stamp = (path, stat.st_size, stat.st_mtime_ns)
            owners[stamp] = before.get(stamp) or hq_id_of(folder.read(path))
            town = served.get(owners[stamp])
        except FileNotFoundError:
            continue  # another node has just cleared it
        except OSError as error:
            town, cause = _mender(served, path), files.explain(error)
        except BundleError as error:
            town, cause = _mender(served, path), inbox.explain(error)
        if town:
            piles.setdefault(town, []).append(path)
        else:
            strays.append(cause.about(path))
    return piles, strays


def _mender(served: Towns, damaged: Path) -> Node | None:
    """The town that has the bundle which the file is named for."""
    for town in served:
        with suppress(sqlite3.Error):
            if folder.claimed_key(damaged) in town.store:
                return town
    return None
