"""The towns that a gateway serves.

Each has a whole home, with its own roster, inbox and store, so that nothing of one town's can
touch another's. The first town's is the gateway's home itself, and the rest are folders in it.
"""

import resource
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

from dtn import durable
from kit.node import failures, files, founding, log
from kit.node.gateway import terms
from kit.node.home import DATABASE, TOWNS, Node, open_home
from kit.trust import certificates, join_files, roster, signed_bundles
from kit.trust.credentials import Credentials
from kit.words import Refusal, phrase, typed

# A town that floods its own store must leave the disk to the others.
_SETTINGS = b"version = 1\n\n[ferry]\nstore_megabytes = 256\n"
_SHORTEST_PREFIX = 6
_FOLLOW_MS = 1_000


class Towns:
    """The open homes. On any node but a gateway, that is the node alone. Use it from one thread."""

    def __init__(self, gateway: Node) -> None:
        self.gateway = gateway
        self.troubles: dict[Path, Refusal] = {}  # homes that would not open
        self._others: dict[Path, Node] = {}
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

    def refresh(self) -> None:
        """Follow what other processes have added or removed."""
        gateway, wanted = self.gateway, further_homes(self.gateway.home)
        for gone in self._others.keys() - set(wanted):
            self._others.pop(gone).close()
        self.troubles = {}
        if new := [it for it in wanted if it not in self._others]:
            _allow_many_files()
        for home in new:
            try:
                self._others[home] = open_home(home, read_clock=gateway.read_clock)
            except Exception as error:  # one town's damaged home must not silence the rest
                self.troubles[home] = failures.explain(error, home)
        first = [] if terms.read(gateway).has_left else [gateway]
        self._served = {it.hq_id: it for it in (*first, *self._others.values())}

    def find(self, wanted: str) -> Node:
        """By its name, its JIS code, or the beginning of its HQ's ID."""
        folded = typed.fold(wanted)
        found = [it for it in self if folded in (typed.fold(name_of(it)), terms.read(it).area)]
        if not found and len(folded) >= _SHORTEST_PREFIX:
            found = [it for it in self if it.hq_id.startswith(folded)]
        if not found:
            raise Refusal("gateway.unknown_town", town=wanted)
        if len(found) > 1:
            codes = ", ".join(terms.read(it).area for it in found)
            raise Refusal("gateway.ambiguous_town", town=wanted, codes=codes)
        return found[0]


def further_homes(home: Path) -> list[Path]:
    return sorted(it.parent for it in (home / TOWNS).glob(f"*/{DATABASE}"))


def name_of(town: Node) -> str:
    return town.roster.town.name


def is_gateway(node: Node) -> bool:
    return node.member.role == "gateway"


def add(towns: Towns, join_file: Path) -> Node:
    """One more town. A new file from a town that is here already takes the place of its last."""
    gateway = towns.gateway
    with files.naming(join_file):
        credentials, town = _read(join_file)
        old = towns.get(certificates.node_id(credentials.hq))
        if old and old.id == credentials.keys.node_id:
            raise Refusal("gateway.joined_already", town=town.name)
        # Its code is its FLUTE session, and all that it may speak for.
        for rival in towns:
            if rival is not old and terms.read(rival).area == town.area:
                raise Refusal("gateway.area_taken", area=town.area, town=name_of(rival))
    home = gateway.home / TOWNS / credentials.keys.node_id
    with files.naming(home):
        durable.make_directory(home.parent, mode=0o700)
    with founding.join_home(
        home, join_file, settings_file=_SETTINGS, read_clock=gateway.read_clock
    ) as new:
        if old:
            terms.write(new, terms.read(old))
    if old:
        _drop(towns, old)
    towns.refresh()
    added = towns.get(certificates.node_id(credentials.hq))
    assert added is not None
    log.write(gateway, phrase("gateway.added", town=town.name, area=town.area))
    return added


def remove(towns: Towns, town: Node, who: str) -> None:
    if len(towns) == 1:
        raise Refusal("gateway.last_town", town=name_of(town))
    log.write(towns.gateway, phrase("gateway.removed", town=name_of(town), who=who))
    _drop(towns, town)
    towns.refresh()


def _drop(towns: Towns, town: Node) -> None:
    """Its log stays, in the gateway's own."""
    if town is towns.gateway:
        terms.change(town, has_left=True)
        return
    with towns.gateway.transaction():
        for line in log.read_log(town):
            said = phrase("gateway.of_town", town=name_of(town), said=line.phrase)
            log.write(towns.gateway, said, at=line.at)
    with files.naming(town.home):
        durable.remove([town.home / DATABASE])  # first: without it, the folder is no home
        shutil.rmtree(town.home)


def _read(join_file: Path) -> tuple[Credentials, roster.Town]:
    credentials, bundles = join_files.decode(files.read(join_file, join_files.MAX_BYTES))
    key = certificates.key_of(credentials.hq)
    entries = (roster.decode(signed_bundles.verify(it, key)) for it in bundles)
    merged = roster.merge(filter(None, entries))
    if (member := merged.members.get(credentials.keys.node_id)) is None:
        raise Refusal("trust.damaged_join_file")
    if member.role != "gateway":
        raise Refusal("gateway.not_a_gateways_file", role=phrase(f"role.{member.role}"))
    return credentials, merged.town


def _allow_many_files() -> None:
    """Each home holds three open, and the usual allowance is a thousand."""
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
