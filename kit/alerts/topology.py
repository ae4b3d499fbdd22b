"""The outlines in a TopoJSON file. Sections are those of its specification, version 1.0."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Annotated, Any, Literal, NamedTuple

import msgspec

from kit.words import Refusal, charsets, inflating

# L-Alert passes on 1 MB, zipped, which is some 300,000 points.
MAX_BYTES = 12 * 2**20
MAX_POINTS = 500_000
MAX_SHAPES = 10_000
_MAX_DEPTH = 8

Point = tuple[float, float]  # longitude, latitude
Ring = tuple[Point, ...]
Polygon = tuple[Ring, ...]  # its outline, then its holes


class Shape(NamedTuple):
    properties: dict[str, Any]
    polygons: tuple[Polygon, ...]


class _Transform(msgspec.Struct):
    scale: tuple[float, float]
    translate: tuple[float, float]


class _Geometry(msgspec.Struct):
    # A misspelt type must not drop a district without a word.
    type: Literal[
        "Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon",
        "GeometryCollection", None,
    ]  # fmt: skip
    id: Any = None
    properties: dict[str, Any] | None = None
    arcs: list[Any] | None = None
    geometries: list["_Geometry"] = []


class _Topology(msgspec.Struct):
    type: str = ""
    objects: dict[str, _Geometry] = {}
    arcs: list[list[Annotated[list[float], msgspec.Meta(min_length=2)]]] = []
    transform: _Transform | None = None


def text_of(data: bytes) -> str:
    if data.startswith(inflating.GZIP_MARK):
        try:
            data = inflating.inflate(data, MAX_BYTES)
        except ValueError as error:
            raise Refusal("map.unreadable", detail=error) from error
    if len(data) > MAX_BYTES:
        raise _too_detailed()
    return charsets.decode(data)


def read(text: str, preferred: str) -> list[Shape]:
    """Those of the object that has the preferred name, or else of every object."""
    # Counted before parsing: each of these few bytes becomes a hundred in memory.
    if text.count("[") + text.count("{") > 2 * MAX_POINTS:
        raise _too_detailed()
    try:
        topology = msgspec.json.decode(text, type=_Topology, strict=False)
        if topology.type != "Topology":
            raise Refusal("map.not_topology")
        named = topology.objects.get(preferred)
        found = list(_outlined([named] if named else list(topology.objects.values()), _MAX_DEPTH))
    except (ValueError, RecursionError) as error:
        raise Refusal("map.unreadable", detail=error) from error
    _check_size(found, topology)
    arcs = [_decode(it, topology.transform) for it in topology.arcs]
    shapes = []
    for geometry, listed in found:
        polygons = (tuple(_ring(ring, arcs) for ring in polygon) for polygon in listed)
        # Quantising can shrink an islet to a point.
        if kept := tuple(tuple(filter(None, it)) for it in polygons if it and it[0]):
            shapes.append(Shape({"id": geometry.id} | (geometry.properties or {}), kept))
    return shapes


_Outlined = tuple[_Geometry, list[list[list[int]]]]


def _outlined(geometries: list[_Geometry], depth: int) -> Iterator[_Outlined]:
    if not depth:
        raise _too_detailed()
    for it in geometries:
        if it.type == "GeometryCollection":
            yield from _outlined(it.geometries, depth - 1)
        elif it.type in ("Polygon", "MultiPolygon") and it.arcs:
            polygons = [it.arcs] if it.type == "Polygon" else it.arcs
            yield it, msgspec.convert(polygons, list[list[list[int]]], strict=False)


def _check_size(found: list[_Outlined], topology: _Topology) -> None:
    """A small file can name one long arc a million times."""
    points, arcs = 0, topology.arcs
    for index in (it for _, listed in found for each in listed for ring in each for it in ring):
        if not -len(arcs) <= index < len(arcs):
            raise Refusal("map.unreadable", detail=f"arc {index}")
        points += len(arcs[max(index, ~index)])
    if points > MAX_POINTS or len(found) > MAX_SHAPES:
        raise _too_detailed()


def _decode(arc: list[list[float]], transform: _Transform | None) -> list[Point]:
    xs, ys = [it[0] for it in arc], [it[1] for it in arc]
    if transform:  # 2.1.3: each position is then a step from the one before
        xs = [it * transform.scale[0] + transform.translate[0] for it in accumulate(xs)]
        ys = [it * transform.scale[1] + transform.translate[1] for it in accumulate(ys)]
    return list(zip(xs, ys, strict=True))


def _ring(indexes: list[int], arcs: list[list[Point]]) -> Ring:
    """Empty if it encloses nothing."""
    points: list[Point] = []
    for index in indexes:
        # 2.1.4: ~i is arc i backwards, and each arc begins where the last one ended.
        points[-1:] = (arcs[index] if index >= 0 else arcs[~index][::-1]) or points[-1:]
    if not all(abs(x) <= 180 and abs(y) <= 90 for x, y in points):
        raise Refusal("map.not_degrees")
    return tuple(points) if len(set(points)) > 2 else ()


def _too_detailed() -> Refusal:
    return Refusal(
        "map.too_detailed", points=MAX_POINTS, districts=MAX_SHAPES, megabytes=MAX_BYTES // 2**20
    )
