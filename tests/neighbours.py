"""Two towns that take in each other's evacuees."""

from kit.node.membership import introducing, succession
from kit.node.neighbours import agreements, by_file, residents, towns

HOME = "青ヶ島村"


def agree(town, other):
    """One side of it."""
    introducing.introduce(other.hq, file := other.path(".json"))
    agreements.add(town.hq, agreements.read(town.hq, file))


def export(town, other):
    file = town.path(".guests")
    by_file.export(town.hq, towns.agreed(town.hq)[other.hq.id], file)
    return file


def hand_over(town, other):
    by_file.import_(other.hq, file := export(town, other))
    return file


def away(town):
    return sorted((it.name, it.present) for it in residents.list_away(town.hq))


def standing(town):
    [only] = agreements.list_standings(town.hq)
    return only


def fall_back(town, copy):
    """HQ is lost, and an earlier copy of its home takes over."""
    succession.take_over(copy)
    town.hq = copy
