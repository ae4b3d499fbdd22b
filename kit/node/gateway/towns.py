"""The towns that a gateway serves.

Each has a whole home, with its own roster, inbox and store, so that nothing of one town's can
touch another's. The first town's is the gateway's home itself, and the rest are folders in it.
"""

import fcntl
import os
import resource
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from dtn import durable
from kit.node import failures, files, log
from kit.node.exchange import inbox
from kit.node.gateway import homes, terms
from kit.node.home import DATABASE, TOWNS, Node, open_home
from kit.node.membership import founding
from kit.trust import certificates, join_files, roster, signed_bundles
from kit.trust.credentials import Credentials
from kit.words import Refusal, phrase, typed

# A town that floods its own store must leave the disk to the others.
_SETTINGS = b"version = 1\n\n[ferry]\nstore_megabytes = 256\n"
_SHORTEST_PREFIX = 6
_FOLLOW_MS = 1_000
_DRAFT = ".joining"
# In a town's home: how many of that town's it follows. Of two, the later is served.
_GENERATION = "generation"
# In the gateway's, for each folder: its town's name, for when it will not open.
_LABEL = "town:{}"
_BATCH_BUNDLES = 50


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
            served[town.hq_id] = max(rival, town, key=_generation) if rival else town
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


def add(towns: Towns, join_file: Path) -> Node:
    """One more town. A new file from a town that is here already takes the place of its last.

    Its home is made aside and moved into place, so a power cut leaves it whole or absent.
    """
    gateway = towns.gateway
    with files.naming(join_file):
        credentials, town = _read(join_file)
    hq_id, home = (
        certificates.node_id(credentials.hq),
        gateway.home / TOWNS / credentials.keys.node_id,
    )
    with _changing(towns) as finished:
        old = towns.get(hq_id)
        if old and old.id == home.name:
            if hq_id in finished:
                return old
            raise Refusal("gateway.joined_already", town=town.name).about(join_file)
        if home in towns.troubles:
            raise towns.troubles[home]
        # Its code is its FLUTE session, and all that it may speak for.
        area = terms.read(old).area if old else town.area
        for rival in towns:
            if rival is not old and terms.read(rival).area == area:
                raise Refusal("gateway.area_taken", area=area, town=name_of(rival)).about(join_file)
        draft = home.with_name(_DRAFT)
        with founding.join_home(
            draft, join_file, settings_file=_SETTINGS, read_clock=gateway.read_clock
        ) as new:
            if old:
                _inherit(new, old)
        gateway.remember(_LABEL.format(home.name), f"{town.name} ({area})")
        with files.naming(home):
            durable.move(draft, home)
        log.write(gateway, phrase("gateway.added", town=town.name, area=area))
        _sweep(towns)
    if (added := towns.get(hq_id)) is None:
        raise towns.troubles[home]
    return added


def remove(towns: Towns, town: Node, who: str) -> None:
    name = name_of(town)
    with _changing(towns):
        if (served := towns.get(town.hq_id)) is None:
            raise Refusal("gateway.unknown_town", town=name)
        if len(towns) == 1:
            raise Refusal("gateway.last_town", town=name)
        log.write(towns.gateway, phrase("gateway.removed", town=name, who=who))
        _drop(towns, served)
        towns.refresh()


@contextmanager
def _changing(towns: Towns) -> Iterator[set[str]]:
    """One process at a time. Yields the HQs whose replacement a power cut had left unfinished."""
    folder = towns.gateway.home / TOWNS
    with files.naming(folder):
        durable.make_directory(folder, mode=0o700)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield _sweep(towns)
    finally:
        os.close(descriptor)


def _sweep(towns: Towns) -> set[str]:
    """Clear away replaced homes, and what was half made or half removed."""
    towns.refresh()
    finished = {it.hq_id for it in towns.replaced}
    for town in towns.replaced:
        _drop(towns, town)
    home = towns.gateway.home
    whole = homes.further(home)
    for path in (home / TOWNS).iterdir():
        if path.name == _DRAFT or (homes.FOLDER.fullmatch(path.name) and path.name not in whole):
            shutil.rmtree(path, ignore_errors=True)
    towns.refresh()
    return finished


def _open(gateway: Node, home: Path) -> Node:
    try:
        town = open_home(home, read_clock=gateway.read_clock)
        try:
            terms.read(town)  # and so its roster
        except BaseException:
            town.close()
            raise
    except Exception as error:
        label = gateway.recall(_LABEL.format(home.name), str) or home.name
        cause = failures.explain(error, home).cause
        raise Refusal("carriers.unopened", town=label, folder=home, cause=cause) from error
    return town


def _generation(town: Node) -> int:
    return town.recall(_GENERATION, int) or 0


def _inherit(new: Node, old: Node) -> None:
    """With all that it held, since a new key must take no warning off the air."""
    terms.write(new, terms.read(old))
    new.remember(_GENERATION, _generation(old) + 1)
    keys, now = [it.key for it in old.store.offered()], old.read_clock().uptime
    for start in range(0, len(keys), _BATCH_BUNDLES):
        batch = (old.store.outgoing(key, now) for key in keys[start : start + _BATCH_BUNDLES])
        inbox.take_all(new, list(filter(None, batch)))


def _drop(towns: Towns, town: Node) -> None:
    """Its log stays, in the gateway's own."""
    gateway = towns.gateway
    if town is gateway:
        terms.change(town, has_left=True)
        return
    with gateway.transaction():
        # An attempt that was cut short has copied some already.
        copied = Counter(map(repr, log.read_log(gateway)))
        for line in log.read_log(town):
            said = phrase("gateway.of_town", town=name_of(town), said=line.phrase)
            copied[key := repr(log.Line(line.at, said))] -= 1
            if copied[key] < 0:
                log.write(gateway, said, at=line.at)
    with files.naming(town.home):
        # First: without it, the folder is no home.
        durable.move(town.home / DATABASE, town.home / ".removed")
    shutil.rmtree(town.home, ignore_errors=True)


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
