"""Adding a town to a gateway and removing one, so that a power cut leaves it whole or absent."""

import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dtn import durable
from kit.node import files, log
from kit.node.exchange import inbox
from kit.node.gateway import homes, terms
from kit.node.gateway.towns import GENERATION, LABEL, Towns, generation_of, name_of
from kit.node.home import DATABASE, TOWNS, Node
from kit.node.membership import founding
from kit.trust import certificates, join_files, roster, signed_bundles
from kit.trust.credentials import Credentials
from kit.words import Refusal, phrase

# A town that floods its own store must leave the disk to the others.
_SETTINGS = b"version = 1\n\n[ferry]\nstore_megabytes = 256\n"
_DRAFT = ".joining"
_BATCH_BUNDLES = 50


def add(towns: Towns, join_file: Path) -> Node:
    """A new file from a town that is here already takes the place of its last."""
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
        gateway.remember(LABEL.format(home.name), f"{town.name} ({area})")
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
    with files.alone_in(folder):
        yield _sweep(towns)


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


def _inherit(new: Node, old: Node) -> None:
    """With all that it held, since a new key must take no warning off the air."""
    terms.write(new, terms.read(old))
    new.remember(GENERATION, generation_of(old) + 1)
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
