"""The map that an evacuation order may carry: each district's outline, and the order for it."""

import gzip
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from kit.alerts import grades, topology
from kit.alerts.grades import Grade
from kit.alerts.message import Attachment, Region
from kit.alerts.orders import WHOLE_AREA, grade_of_sort
from kit.alerts.topology import Polygon
from kit.words import Refusal, inflating, typed

MEDIA_TYPE = "application/x-topo+json+gz"
_OBJECT = "geodata"
# L-Alert's name, then those of maps that a town already has, such as the census's.
_NAMES = ("area_name", "name", "s_name", "地区名", "名称", "id")
_MAX_TEXT = 100
_UNSHOWABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")


@dataclass(frozen=True)
class District:
    name: str
    grade: Grade | None  # None: nothing is said of it
    polygons: tuple[Polygon, ...]


def is_map(attachment: Attachment) -> bool:
    """By its type: a sender may put a picture under the keyword for maps."""
    media_type = attachment.media_type.partition(";")[0].strip().lower()
    is_vague = not media_type.startswith(("image/", "audio/")) and "pdf" not in media_type
    return media_type == MEDIA_TYPE or (attachment.is_map and is_vague)


def may_be_one(data: bytes) -> bool:
    """Whether it begins as gzip does, or as JSON does in any encoding."""
    return data.startswith(inflating.GZIP_MARK) or bool(re.match(rb"[\s\0\xbb-\xff]*\{", data))


def pack(data: bytes) -> bytes:
    """Checked, and as it travels. One map always gives the same bytes, so it is carried once."""
    read(data)
    return gzip.compress(topology.text_of(data).encode(), mtime=0)


def read(data: bytes, regions: Sequence[Region] = ()) -> list[District]:
    """In the order to paint them.

    A map outlives the revision that it came with. So where the message has `regions`, they alone
    say how each district stands.
    """
    shapes = topology.read(topology.text_of(data), _OBJECT)
    if not shapes:
        raise Refusal("map.no_districts")
    layers = []
    for shape in shapes:
        said = {key.lower(): _text(it) for key, it in shape.properties.items()}
        name = next(filter(None, map(said.get, _NAMES)), "")
        layer = said.get("z-index", "")
        district = District(name, _grade(said), shape.polygons)
        layers.append((int(layer) if layer.isdecimal() else 0, district))
    districts = [it for _, it in sorted(layers, key=lambda it: it[0])]
    if orders := _orders(regions):
        districts = [replace(it, grade=_gravest(orders, it.name)) for it in districts]
    # Whatever z-index says, a milder order must not cover a graver one.
    return sorted(districts, key=_mildness, reverse=True)


def missing(districts: Sequence[District], regions: Sequence[Region]) -> list[str]:
    """The districts under an order that the map does not have."""
    drawn = {typed.fold(it.name) for it in districts} | {WHOLE_AREA}
    live = (it.name for it in regions if it.scheme == "local" and not it.grade.lifted)
    return [name for name in dict.fromkeys(live) if typed.fold(name) not in drawn]


def _text(value: Any) -> str:
    is_plain = isinstance(value, str | int | float)
    return _UNSHOWABLE.sub(" ", str(value)[:_MAX_TEXT]).strip() if is_plain else ""


def _grade(said: dict[str, str]) -> Grade | None:
    sort, state = said.get("sort", ""), said.get("issue_or_lift", "")
    if not sort and not state:
        return None
    grade = grade_of_sort(sort)
    return grades.lift(grade) if state == "解除" else grade


def _orders(regions: Sequence[Region]) -> dict[str, list[Grade]]:
    orders = defaultdict(list)
    for region in regions:
        if region.scheme == "local" and grades.is_warning(region.grade):
            orders[typed.fold(region.name)].append(region.grade)
    return dict(orders)


def _gravest(orders: dict[str, list[Grade]], name: str) -> Grade | None:
    applying = [*orders.get(typed.fold(name), ()), *orders.get(WHOLE_AREA, ())]
    return min(applying, key=grades.gravity, default=None)


def _mildness(district: District) -> tuple[int, ...]:
    return (0, *grades.gravity(district.grade)) if district.grade else (1,)
