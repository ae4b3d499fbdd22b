"""The geometry of the board's small charts and of its map. The template draws them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import NamedTuple

from kit.node.places.situation import Shelter, Situation
from kit.web import plotting
from kit.web.plotting import Box, Point

SPARK = Box(4, 4, 112, 32)  # within 120 by 40
GROUND = Box(0, 0, 400, 400)
_LEAST_METRES = 800
# A slip in one coordinate must not shrink the town to a dot. The longest town is 160 km.
_FARTHEST_DEGREES = 2
_NAME_SIZE, _LONGEST_NAME, _MOST_NAMED = 15, 10, 14
_MOST_NUMBERED = 150


class Spark(NamedTuple):
    line: str
    area: str
    end: Point
    capacity: float | None


@dataclass(frozen=True)
class Pin:
    shelter: Shelter
    spot: Point
    badge: Point | None  # where its number is, if there was room
    name: str = ""
    name_at: Point = (0, 0)


@dataclass(frozen=True)
class Plan:
    pins: list[Pin]
    radius: float
    scale: tuple[float, str]
    grid: str


def spark(shelter: Shelter, seen: Situation) -> Spark:
    """From zero, and on the same time axis as every other, so that old news stops short."""
    top = max(1, shelter.capacity or 0, *(count for _, count in shelter.trend))

    def height(count: int) -> float:
        return round(SPARK.y + SPARK.height * (1 - count / top), 1)

    points = [
        (round(SPARK.x + SPARK.width * max(0, 1 - (seen.at - at) / seen.span), 1), height(count))
        for at, count in shelter.trend
    ]
    line = f"M{' '.join(f'{x} {y}' for x, y in points)}"
    capacity = height(shelter.capacity) if shelter.capacity else None
    return Spark(line, f"{line}V{height(0)}H{SPARK.x}Z", points[-1], capacity)


def plan(shelters: Sequence[Shelter]) -> Plan | None:
    """None if no shelter has a position."""
    if not (known := [(it, it.position) for it in shelters if it.position]):
        return None
    middle = median_low(at for _, at in known)
    near = [(it, at) for it, at in known if math.dist(at, middle) <= _FARTHEST_DEGREES]
    view = plotting.fit([at for _, at in near], Box(44, 40, 312, 310), _LEAST_METRES)
    spots = [(it, _rounded(view.place(at))) for it, at in near]
    length, label = view.scale_bar(100)
    taken = [Box(356, 0, 44, 56), Box(0, 372, length + 80, 28)]  # the north mark and the scale
    radius = 13 if len(spots) <= 2 * _MOST_NAMED else 10
    size, badges = (2 * radius + 3, 2 * radius + 3), {}
    # Those that need looking at come first, while there is room.
    by_need = sorted(spots, key=lambda it: not (it[0].is_full or it[0].is_old))
    for shelter, spot in by_need[:_MOST_NUMBERED]:
        if box := plotting.find_room(spot, size, taken, GROUND, (16, 34, 56, 80)):
            taken.append(box)
            badges[shelter.number] = _rounded(box.centre)
    pins = []
    for shelter, spot in spots:
        badge, name = badges.get(shelter.number), shelter.name
        box, extent = None, (plotting.ems(name) * _NAME_SIZE + 4, _NAME_SIZE + 4)
        if badge and len(spots) <= _MOST_NAMED and plotting.ems(name) <= _LONGEST_NAME:
            box = plotting.find_room(badge, extent, taken, GROUND, (radius + 2,))
            taken += [box] if box else []
        named = (name, _rounded(box.centre)) if box else ("", spot)
        pins.append(Pin(shelter, spot, badge, *named))
    # Past the ground's edges, to fill a panel of any shape.
    lines = [round(12 + length * it, 1) for it in range(-10, 20)]
    grid = "".join(f"M{it} -400V800M-400 {it}H800" for it in lines)
    return Plan(pins, radius, (round(length, 1), label), grid)


def _rounded(point: Point) -> Point:
    return round(point[0], 1), round(point[1], 1)
