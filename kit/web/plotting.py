"""Geometry for maps with no tiles: fitting places into a box, a scale, and room for labels."""

import math
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

Point = tuple[float, float]

_METRES_PER_DEGREE = 111_195
_DIRECTIONS = (0, 6, 3, 9, 1, 5, 7, 11, 2, 4, 8, 10)  # in twelfths of a turn, sideways first


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    @classmethod
    def around(cls, point: Point, width: float, height: float) -> "Box":
        return cls(point[0] - width / 2, point[1] - height / 2, width, height)

    @property
    def centre(self) -> Point:
        return self.x + self.width / 2, self.y + self.height / 2

    def overlaps(self, other: "Box") -> bool:
        return (
            self.x < other.x + other.width
            and other.x < self.x + self.width
            and self.y < other.y + other.height
            and other.y < self.y + self.height
        )

    def holds(self, other: "Box") -> bool:
        return (
            self.x <= other.x <= self.x + self.width - other.width
            and self.y <= other.y <= self.y + self.height - other.height
        )


@dataclass(frozen=True)
class View:
    """North is up, and a metre is as long across as down: near enough, over one town."""

    middle: Point  # longitude, latitude
    centre: Point
    across: float  # units to a degree
    down: float

    def place(self, point: Point) -> Point:
        return (
            self.centre[0] + (point[0] - self.middle[0]) * self.across,
            self.centre[1] - (point[1] - self.middle[1]) * self.down,
        )

    def scale_bar(self, longest: float) -> tuple[float, str]:
        """The length and label of the longest round distance that fits."""
        room = longest / self.down * _METRES_PER_DEGREE
        power = 10 ** math.floor(math.log10(room))
        metres = max((it * power for it in (2, 5) if it * power <= room), default=power)
        label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
        return longest * metres / room, label


def fit(points: Sequence[Point], box: Box, least_metres: float) -> View:
    xs, ys = [it[0] for it in points], [it[1] for it in points]
    middle = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
    narrowing, least = math.cos(math.radians(middle[1])), least_metres / _METRES_PER_DEGREE
    down = min(
        box.width / max((max(xs) - min(xs)) * narrowing, least),
        box.height / max(max(ys) - min(ys), least),
    )
    return View(middle, box.centre, down * narrowing, down)


def find_room(
    point: Point, size: Point, taken: Sequence[Box], within: Box, reaches: Iterable[float]
) -> Box | None:
    """On the point if that is free, or else as near as can be."""
    for box in _candidates(point, size, reaches):
        if within.holds(box) and not any(map(box.overlaps, taken)):
            return box
    return None


def ems(text: str) -> float:
    """How wide it is at most, in a bold sans-serif face."""
    return sum(
        1 if unicodedata.east_asian_width(it) in "WFA" or it in "MWmw@%" else 0.72 if it.isupper()
        else 0.62 for it in text
    )  # fmt: skip


def _candidates(point: Point, size: Point, reaches: Iterable[float]) -> Iterator[Box]:
    yield Box.around(point, *size)
    for reach in reaches:
        for twelfths in _DIRECTIONS:
            across, down = math.cos(twelfths * math.pi / 6), math.sin(twelfths * math.pi / 6)
            centre = (
                point[0] + across * (reach + size[0] / 2),
                point[1] + down * (reach + size[1] / 2),
            )
            yield Box.around(centre, *size)
