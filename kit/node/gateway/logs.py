"""Every town's log, read as one."""

from dataclasses import replace

from kit.node import log
from kit.node.gateway import towns
from kit.node.gateway.towns import Towns
from kit.node.log import Line
from kit.words import Phrase

# The first town shares its log with the gateway's own business. These lines are the town's, and so
# is any that names a document.
_A_TOWNS = (
    "log.", "update.log_", "drill.", "incident.", "ferry.synced", "gateway.is_now",
    "gateway.updates_left_out",
)  # fmt: skip
_NO_TOWNS = ("log.bad_upload",)


def merged(served: Towns) -> list[Line]:
    """In order of time, each with its town. A node of one town has its log as it was written."""
    gateway = served.gateway
    lines = [_unwrapped(it) for it in log.read_log(gateway)]
    further = [it for it in (*served, *served.replaced) if it is not gateway]
    if not (further or served.troubles or any(it.town for it in lines)):
        return lines
    first = towns.name_of(gateway)
    lines = [replace(it, town=first) if _is_first_towns(it) else it for it in lines]
    for town in further:
        name = towns.name_of(town)
        lines += (replace(it, town=name) for it in log.read_log(town))
    return sorted(lines, key=lambda it: it.at)


def _unwrapped(line: Line) -> Line:
    """A removed town's lines are kept in the gateway's own log, with its name."""
    said = line.phrase.values.get("said")
    if line.phrase.key == "gateway.of_town" and isinstance(said, Phrase):
        return Line(line.at, said, str(line.phrase.values["town"]))
    return line


def _is_first_towns(line: Line) -> bool:
    key = line.phrase.key
    is_a_towns = key.startswith(_A_TOWNS) or "document" in line.phrase.values
    return line.town is None and is_a_towns and key not in _NO_TOWNS
