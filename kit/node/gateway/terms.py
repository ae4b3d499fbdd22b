"""The terms on which a gateway carries one town. Its operator sets them, and no HQ can."""

import msgspec

from kit.node.home import Node

# Room for the field trial's 580 kB of audio, and the texts beside it.
DEFAULT_KILOBYTES = 1000

_NAME = "terms"


class Terms(msgspec.Struct, frozen=True):
    area: str  # as it was at joining, whatever its roster says later
    kilobytes: int = DEFAULT_KILOBYTES  # on air at once
    is_stopped: bool = False
    stopped: tuple[str, ...] = ()  # messages, by their distribution IDs
    has_left: bool = False  # only the first town's home outlives its being served


def read(town: Node) -> Terms:
    return town.recall(_NAME, Terms) or Terms(town.roster.first_area)


def write(town: Node, terms: Terms) -> None:
    town.remember(_NAME, terms)


def change(town: Node, **changes: object) -> None:
    with town.transaction():
        write(town, msgspec.structs.replace(read(town), **changes))
