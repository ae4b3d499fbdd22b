"""The town's list of shelters, with their capacities. It is an entry of the roster."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import msgspec

from kit.node import files
from kit.node.home import Node
from kit.node.membership import enrolment, roster_entries
from kit.node.places import supplies
from kit.roll import folding, names
from kit.trust.roster import Site, Sites
from kit.words import Refusal, typed

_MAX_FILE_BYTES = 16 * 2**20
# The whole list is one bundle, which every node takes first. The largest city has some 1,500.
MAX_SITES = 5000
_MAX_ADDRESS = 200


def by_place(node: Node) -> dict[str, Site]:
    """A place is matched by its name, less any town's name in front: 八丈町立三根小学校."""
    exact = {typed.fold(site.name): site for site in node.roster.sites}
    listed = {folding.name(site.name): site for site in node.roster.sites}
    longer = defaultdict[str, list[Site]](list)
    for name, listed_site in listed.items():
        for ending in _endings(name):
            longer[ending].append(listed_site)
    found = {}
    for place in node.roster.places_in_use() if listed else ():
        wanted = folding.name(place.name)
        near = [*longer[wanted], *(listed[it] for it in _endings(wanted) if it in listed)]
        site = exact.get(typed.fold(place.name)) or listed.get(wanted)
        if site := site or (near[0] if len(near) == 1 else None):
            found[place.id] = site
    return found


def add(node: Node, name: str, *, kana: str = "", address: str = "", capacity: str = "") -> Site:
    """Or correct the one of this name."""
    people = typed.number("capacity", capacity, 1, supplies.MAX_COUNT) if capacity else None
    with node.transaction():
        listed = _listed(node)
        site = _put(listed, Site(name, kana, address, capacity=people))
        _publish(node, listed.values())
    return site


def remove(node: Node, name: str) -> Site:
    with node.transaction():
        listed = _listed(node)
        if (site := listed.pop(typed.fold(name), None)) is None:
            raise Refusal("site.unknown", name=name)
        _publish(node, listed.values())
    return site


def import_sites(node: Node, path: Path) -> tuple[int, list[Refusal]]:
    """Add and correct shelters. Returns how many rows were taken, and what was wrong with any."""
    taken, refused = take_list(node, path)
    return len(taken), refused


def take_list(node: Node, path: Path) -> tuple[list[Site], list[Refusal]]:
    """As `import_sites`, but returns the file's shelters as they now stand on the list."""
    from kit.roll import shelter_lists

    node.require_role("home.hq_only", "hq")
    with files.naming(path):
        rows, problems = shelter_lists.read(files.read(path, _MAX_FILE_BYTES))
    refused, taken = [Refusal.of(it).about(path) for it in problems], []
    with node.transaction():
        listed = _listed(node)
        for it in rows:
            try:
                site = Site(it.name, it.kana, it.address, it.latitude, it.longitude, it.capacity)
                taken.append(_put(listed, site))
            except Refusal as refusal:
                refused.append(
                    Refusal("file.row", number=it.where, cause=refusal.phrase).about(path)
                )
        _publish(node, listed.values())
    return taken, refused


def _endings(name: str) -> list[str]:
    return [name[at + 1 :] for at, character in enumerate(name) if character == "立"]


def _listed(node: Node) -> dict[str, Site]:
    node.require_role("home.hq_only", "hq")
    return {typed.fold(site.name): site for site in node.roster.sites}


def _put(listed: dict[str, Site], new: Site) -> Site:
    """What the new one leaves blank is kept."""
    new = msgspec.structs.replace(
        new,
        name=enrolment.checked_name(new.name),
        kana=names.kana(typed.published_field("kana", new.kana, names.MAX_LENGTH, required=False)),
        address=typed.published_field("address", new.address, _MAX_ADDRESS, required=False),
    )
    key = typed.fold(new.name)
    listed[key] = msgspec.structs.replace(listed.get(key, new), **msgspec.to_builtins(new))
    return listed[key]


def _publish(node: Node, listed: Iterable[Site]) -> None:
    if len(sites := tuple(listed)) > MAX_SITES:
        raise Refusal("site.too_many", limit=MAX_SITES)
    if sites != node.roster.sites:
        roster_entries.add(node, Sites(sites))
