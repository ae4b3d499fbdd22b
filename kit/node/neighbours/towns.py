"""The towns that this one has agreed with, and which of them a person is from."""

from collections.abc import Callable

from kit.alerts import regions
from kit.node.home import Node
from kit.roll import folding, origins
from kit.trust.introductions import Party
from kit.words import Refusal, typed

_SHORTEST_PREFIX = 8  # of an ID: longer than an area's code


def agreed(node: Node) -> dict[str, Party]:
    """By their HQ's ID."""
    return {hq: it.party for hq, it in node.roster.neighbours.items() if not it.is_dropped}


def find(node: Node, wanted: str) -> Party:
    """By name, area code, or the beginning of its fingerprint."""
    parties = agreed(node).values()
    found = [it for it in parties if _is_called(wanted, it.name, it.area)]
    found = found or typed.by_id(wanted, parties, lambda it: it.fingerprint, _SHORTEST_PREFIX)
    if len(found) == 1:
        return found[0]
    if not parties:
        raise Refusal("neighbour.none")
    listed = ", ".join(f"{it.name} ({it.area})" for it in found or parties)
    raise Refusal("neighbour.which", town=wanted, towns=listed)


def choices(node: Node) -> dict[str, str]:
    """The names that a card offers, by area, with this town last. None if it has no neighbour."""
    named, own = {it.area: it.name for it in agreed(node).values()}, node.roster.town
    return named and named | {own.area: own.name}


def origin_called(node: Node, wanted: str) -> str:
    """What a card keeps: a neighbour's code, or this town's. Empty leaves it to the address."""
    own = node.roster.town
    if not wanted.strip():
        return ""
    return own.area if _is_called(wanted, own.name, own.area) else find(node, wanted).area


def placer(node: Node) -> Callable[[str, str], Party | None]:
    """From a card's origin and address, the neighbour that they are from, if any."""
    by_area, own = {it.area: it for it in agreed(node).values()}, node.roster.town
    if not by_area:
        return lambda origin, address: None
    # An address within the town often begins with its district, which may have a neighbour's name.
    names = [(own.area, own.name), *((own.area, it.name) for it in node.roster.districts)]
    names += [(it.area, it.name) for it in by_area.values()]
    gazetteer = origins.Gazetteer(
        origins.Town(area, name, regions.name_prefecture(area)) for area, name in names
    )
    return lambda origin, address: by_area.get(origin or gazetteer.area_of(address))


def _is_called(wanted: str, name: str, area: str) -> bool:
    return folding.name(wanted) in (folding.name(name), area)
