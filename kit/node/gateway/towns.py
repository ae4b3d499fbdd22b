"""The towns that a gateway serves.

Each has a whole home, with its own roster, inbox and store, so that nothing of one town's can
touch another's. The first town's is the gateway's home itself, and the rest are folders in it.
"""

import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

from kit.node import failures
from kit.node.gateway import homes, terms
from kit.node.home import TOWNS, Node, open_home
from kit.words import Refusal, typed

_SHORTEST_PREFIX = 6
_FOLLOW_MS = 1_000
# In a town's home: how many of that town's it follows. Of two, the later is served.
GENERATION = "generation"
# In the gateway's, for each folder: its town's name, for when it will not open.
LABEL = "town:{}"


class Towns:
    """The open homes. On any node but a gateway, that is the node alone. Use it from one thread."""

    def __init__(self, gateway: Node) -> None:
        self.gateway = gateway
        self.troubles: dict[Path, Refusal] = {}  # homes that would not open
        self.replaced: list[Node] = []  # homes that a power cut left beside their successors
        self._others: dict[tuple[str, int], Node] = {}  # by folder and inode
        self._served: dict[str, Node] = {}
        self._follow_ms = 0
        self.refresh()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for node in self._others.values():
            node.close()

    def __iter__(self) -> Iterator[Node]:
        return iter(list(self._served.values()))

    def __len__(self) -> int:
        return len(self._served)

    def get(self, hq_id: str) -> Node | None:
        return self._served.get(hq_id)

    def follow(self) -> None:
        """As `refresh`, for a caller that asks many times a second."""
        if (now_ms := self.gateway.read_clock().uptime.ms) >= self._follow_ms:
            self._follow_ms = now_ms + _FOLLOW_MS
            self.refresh()

    def usual(self) -> Node | None:
        """For whoever names no town: the first, or else any that is left."""
        return self.get(self.gateway.hq_id) or next(iter(self), None)

    def refresh(self) -> None:
        """Follow what other processes have added or removed. A removed town's home is closed."""
        gateway, wanted = self.gateway, homes.further(self.gateway.home).items()
        first = [] if terms.read(gateway).has_left else [gateway]
        for gone in self._others.keys() - wanted:
            self._others.pop(gone).close()
        self.troubles = {}
        if new := [it for it in wanted if it not in self._others]:
            _allow_many_files()
        for name, inode in new:
            try:
                self._others[name, inode] = _open(gateway, gateway.home / TOWNS / name)
            except Refusal as refusal:  # one town's damaged home must not silence the rest
                self.troubles[gateway.home / TOWNS / name] = refusal
        served: dict[str, Node] = {}
        every = [*first, *(self._others[it] for it in wanted if it in self._others)]
        for town in every:
            rival = served.get(town.hq_id)
            served[town.hq_id] = max(rival, town, key=generation_of) if rival else town
        self._served, self.replaced = served, [it for it in every if served[it.hq_id] is not it]

    def find(self, wanted: str) -> Node:
        """By its name, its JIS code, or the beginning of its HQ's ID."""
        folded = typed.fold(wanted)
        found = [it for it in self if folded in (typed.fold(name_of(it)), terms.read(it).area)]
        found = found or typed.by_id(wanted, self, lambda it: it.hq_id, _SHORTEST_PREFIX)
        if not found:
            raise Refusal("gateway.unknown_town", town=wanted)
        if len(found) > 1:
            codes = ", ".join(terms.read(it).area for it in found)
            raise Refusal("gateway.ambiguous_town", town=wanted, codes=codes)
        return found[0]


def further_homes(home: Path) -> list[Path]:
    return [home / TOWNS / name for name in homes.further(home)]


def name_of(town: Node) -> str:
    return town.roster.town.name


def is_gateway(node: Node) -> bool:
    return node.member.role == "gateway"


def generation_of(town: Node) -> int:
    return town.recall(GENERATION, int) or 0


def _open(gateway: Node, home: Path) -> Node:
    try:
        town = open_home(home, read_clock=gateway.read_clock)
        try:
            terms.read(town)  # and so its roster
        except BaseException:
            town.close()
            raise
    except Exception as error:
        label = gateway.recall(LABEL.format(home.name), str) or home.name
        cause = failures.explain(error, home).cause
        raise Refusal("carriers.unopened", town=label, folder=home, cause=cause) from error
    return town


def _allow_many_files() -> None:
    """Each home holds three open, and the usual allowance is a thousand."""
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
