"""An order's map of districts, as a picture that stands alone and holds no style or script."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from lxml import etree

from kit.alerts import district_maps
from kit.alerts.grades import Grade
from kit.alerts.message import Region
from kit.web import plotting
from kit.web.plotting import Box, Point
from kit.words import LANGUAGES, phrase

_SVG = "http://www.w3.org/2000/svg"
_WIDTH, _HEIGHT = 550, 520
_INK, _PAPER, _GROUND = "#111418", "#ffffff", "#eef1f4"
_NAME_SIZE, _STATE_SIZE, _LONGEST_NAME = 21, 17, 11
_KEY_HEIGHT, _NOTE_HEIGHT, _KEYS_IN_A_ROW = 46, 22, 3
_MOST_POINTS = 12_000
_MOST_LABELS = 60  # tried, of which some thirty can fit
_REACHES = (22, 44, 76, 116)  # far enough off for its leader to be seen


class _Look(NamedTuple):
    fill: str
    ink: str
    hatching: str = ""  # a path in a square of 12, for those who cannot tell the colours apart


# In the legend's order. The first five take the Cabinet Office's colours for the alert levels.
_LOOKS = {
    "emergency": _Look("#0C000C", _PAPER),
    "restricted": _Look("#AA00AA", _PAPER, "M0 0L12 12M12 0L0 12"),
    "evacuate": _Look("#AA00AA", _PAPER, "M12 0L0 12"),
    "order_unspecified": _Look("#AA00AA", _PAPER, "M6 0V12"),
    "elderly": _Look("#FF2800", "#000000", "M0 6H12"),
    "lifted": _Look("#cfe8dc", "#00503a", "M5 6H7"),
    "unlisted": _Look(_PAPER, _INK),
}


class _Shape(NamedTuple):
    name: str
    state: str
    polygons: list[list[list[Point]]]


def district_svg(data: bytes, regions: Sequence[Region] = ()) -> bytes:
    """Give the message's `regions`, or a map from an earlier revision shows the earlier orders."""
    districts = district_maps.read(data, regions)
    states = [it for it in _LOOKS if it in {_state(each.grade) for each in districts}]
    notes = ["not_drawn"] if district_maps.missing(districts, regions) else []
    legend_height = math.ceil(len(states) / _KEYS_IN_A_ROW) * _KEY_HEIGHT + 8
    ground = Box(0, 0, _WIDTH, _HEIGHT - legend_height - len(notes) * _NOTE_HEIGHT)
    outlines = [it for district in districts for polygon in district.polygons for it in polygon[0]]
    view = plotting.fit(outlines, Box(16, 14, ground.width - 32, ground.height - 54), 100)
    shapes = [
        _Shape(
            it.name,
            _state(it.grade),
            [[list(map(view.place, ring)) for ring in polygon] for polygon in it.polygons],
        )
        for it in districts
    ]
    root = etree.Element(f"{{{_SVG}}}svg", nsmap={None: _SVG})
    _set(root, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", width=_WIDTH, height=_HEIGHT, role="img")
    _set(root, font_family="'BIZ UDPGothic', 'Noto Sans CJK JP', sans-serif", fill=_INK)
    root.set("{http://www.w3.org/XML/1998/namespace}lang", "ja")
    _add(root, "title", _both("title"))
    _add(root, "rect", width=_WIDTH, height=_HEIGHT, fill=_PAPER)
    _add(root, "rect", width=ground.width, height=ground.height, fill=_GROUND)
    _define_fills(root, states)
    _draw_shapes(root, shapes)
    taken = [_draw_north(root), _draw_scale(root, view, ground)]
    if not _draw_labels(root, shapes, taken, ground._replace(height=ground.height - 24)):
        at = {"x": _WIDTH - 8, "y": ground.height - 8}
        _add(root, "text", _both("unnamed"), font_size=14, text_anchor="end", **at)
    _draw_legend(root, states, notes, ground.height)
    return etree.tostring(root, encoding="utf-8")


def _state(grade: Grade | None) -> str:
    if grade is None:
        return "unlisted"
    if grade.lifted:
        return "lifted"
    return grade.name if grade.name in _LOOKS else "order_unspecified"


def _define_fills(root: etree._Element, states: list[str]) -> None:
    defined = _add(root, "defs")
    for state in states:
        look = _LOOKS[state]
        tile = _add(defined, "pattern", id=state, width=12, height=12)
        _set(tile, patternUnits="userSpaceOnUse")
        _add(tile, "rect", width=12, height=12, fill=look.fill)
        if look.hatching:
            _add(tile, "path", d=look.hatching, stroke=look.ink, stroke_opacity=0.45, fill="none")


def _draw_shapes(root: etree._Element, shapes: list[_Shape]) -> None:
    group = _add(root, "g", stroke_width=1.5, stroke_linejoin="round", fill_rule="evenodd")
    outlines = _thin([[ring for polygon in it.polygons for ring in polygon] for it in shapes])
    for shape, rings in zip(shapes, outlines, strict=True):
        if rings:
            path = "".join(f"M{' '.join(f'{x:.1f} {y:.1f}' for x, y in it)}Z" for it in rings)
            edge = _PAPER if shape.state == "emergency" else _INK
            _add(group, "path", d=path, fill=f"url(#{shape.state})", stroke=edge)
    # Too small to have an outline, a district under an order must still be seen.
    specks = {
        (round(x / 4) * 4, round(y / 4) * 4): shape.state
        for shape, rings in zip(shapes, outlines, strict=True)
        if not rings and shape.state != "unlisted"
        for x, y in shape.polygons[0][0][:1]
    }
    for (x, y), state in specks.items():
        _add(root, "circle", cx=x, cy=y, r=4, fill=_LOOKS[state].fill)


def _thin(outlines: list[list[list[Point]]]) -> list[list[list[Point]]]:
    gap = 1.0
    while True:
        spaced = ((_spaced(ring, gap) for ring in rings) for rings in outlines)
        outlines = [[ring for ring in rings if len(ring) > 2] for rings in spaced]
        if sum(len(ring) for rings in outlines for ring in rings) <= _MOST_POINTS:
            return outlines
        gap *= 1.5


def _spaced(ring: list[Point], gap: float) -> list[Point]:
    kept = ring[:1]
    for point in ring:
        if math.dist(point, kept[-1]) >= gap:
            kept.append(point)
    return kept


def _draw_labels(root: etree._Element, shapes: list[_Shape], taken: list[Box], room: Box) -> bool:
    """The gravest first, while there is room. Returns whether all were named."""
    pieces: dict[str, tuple[str, list[list[list[Point]]]]] = {}
    for shape in reversed(shapes):
        state, polygons = pieces.setdefault(shape.name, (shape.state, []))
        polygons += shape.polygons if state == shape.state else []
    pieces.pop("", None)
    wanted = [
        (name, state, _inside(max(polygons, key=lambda it: _area(it[0]))))
        for name, (state, polygons) in list(pieces.items())[:_MOST_LABELS]
    ]
    spots = [Box.around(spot, 8, 8) for _, _, spot in wanted]
    leaders, labels, named = _add(root, "g"), _add(root, "g", text_anchor="middle"), 0
    for number, (name, state, spot) in enumerate(wanted):
        name = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
        word = "" if state == "unlisted" else phrase(f"map.{state}").say("ja")
        width = max(plotting.ems(name) * _NAME_SIZE, plotting.ems(word) * _STATE_SIZE) + 14
        size = width, 54 if word else 32
        # On another district's middle, a label would seem to be that district's.
        others = [
            it for at, it in enumerate(spots) if at != number and not it.overlaps(spots[number])
        ]
        if box := plotting.find_room(spot, size, taken + others, room, _REACHES):
            taken.append(box)
            named += 1
            if math.dist(box.centre, spot) > 1:
                _draw_leader(leaders, spot, box.centre)
            _draw_label(labels, box, name, word)
    return named == len(pieces)


def _draw_leader(parent: etree._Element, spot: Point, end: Point) -> None:
    line = f"M{spot[0]:.1f} {spot[1]:.1f}L{end[0]:.1f} {end[1]:.1f}"
    _add(parent, "path", d=line, stroke=_PAPER, stroke_width=5)
    _add(parent, "path", d=line, stroke=_INK, stroke_width=2)
    _add(parent, "circle", cx=spot[0], cy=spot[1], r=4, stroke=_PAPER, stroke_width=2)


def _draw_label(parent: etree._Element, box: Box, name: str, word: str) -> None:
    label, (middle, _) = _add(parent, "g", font_weight="bold"), box.centre
    across = {"x": box.x + 2, "width": box.width - 4}
    _add(label, "rect", y=box.y + 2, height=box.height - 4, fill=_PAPER, stroke=_INK, **across)
    _add(label, "text", name, x=middle, y=box.y + 24, font_size=_NAME_SIZE)
    if word:
        _add(label, "text", word, x=middle, y=box.y + 45, font_size=_STATE_SIZE)


def _area(ring: list[Point]) -> float:
    return abs(sum(a[0] * b[1] - b[0] * a[1] for a, b in pairwise([*ring, ring[0]])))


def _inside(polygon: list[list[Point]]) -> Point:
    """The middle of a wide stretch of it. The centroid of a bay's shore is out at sea."""
    top, bottom = min(y for _, y in polygon[0]), max(y for _, y in polygon[0])
    edges = [edge for ring in polygon for edge in pairwise([*ring, ring[0]])]
    best = 0.0, polygon[0][0]
    for share in (0.5, 0.4, 0.6, 0.25, 0.75):
        y = top + (bottom - top) * share
        crossings = sorted(
            a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1])
            for a, b in edges
            if (a[1] > y) != (b[1] > y)
        )
        for left, right in zip(crossings[::2], crossings[1::2], strict=True):
            best = max(best, ((right - left) * (1 - 2 * abs(share - 0.5)), ((left + right) / 2, y)))
    return best[1]


def _draw_north(root: etree._Element) -> Box:
    mark = _add(root, "g", transform=f"translate({_WIDTH - 26} 8)", text_anchor="middle")
    _set(mark, stroke=_GROUND, stroke_width=3, paint_order="stroke")
    _add(mark, "path", d="M0 0L9 26L0 20L-9 26Z")
    _add(mark, "text", _both("north"), y=44, font_size=15, font_weight="bold")
    return Box(_WIDTH - 50, 0, 50, 58)


def _draw_scale(root: etree._Element, view: plotting.View, ground: Box) -> Box:
    length, label = view.scale_bar(120)
    bar = f"M12 {ground.height - 18}v8h{length:.1f}v-8"
    _add(root, "path", d=bar, fill="none", stroke=_INK, stroke_width=2)
    _add(root, "text", label, x=length + 20, y=ground.height - 8, font_size=16)
    return Box(0, ground.height - 26, length + 90, 26)


def _draw_legend(root: etree._Element, states: list[str], notes: list[str], top: float) -> None:
    for number, state in enumerate(states):
        row, column = divmod(number, _KEYS_IN_A_ROW)
        x, y = 8 + column * (_WIDTH - 8) / _KEYS_IN_A_ROW, top + 8 + row * _KEY_HEIGHT
        _add(root, "rect", x=x, y=y + 2, width=32, height=34, fill=f"url(#{state})", stroke=_INK)
        japanese, english = (phrase(f"map.{state}").say(it) for it in LANGUAGES)
        _add(root, "text", japanese, x=x + 40, y=y + 18, font_size=20, font_weight="bold")
        _add(root, "text", english, x=x + 40, y=y + 36, font_size=15)
    for note in notes:
        _add(root, "text", _both(note), x=8, y=_HEIGHT - 8, font_size=15, font_weight="bold")


def _both(name: str) -> str:
    return " ".join(phrase(f"map.{name}").say(language) for language in LANGUAGES)


def _add(parent: etree._Element, tag: str, text: str = "", /, **values: object) -> etree._Element:
    element = etree.SubElement(parent, f"{{{_SVG}}}{tag}")
    element.text = text or None
    _set(element, **values)
    return element


def _set(element: etree._Element, /, **values: object) -> None:
    for name, value in values.items():
        text = f"{round(value, 2):g}" if isinstance(value, float) else str(value)
        element.set(name.replace("_", "-"), text)
