"""Warnings by municipality: weather before and since May 2026, landslide alerts and tornadoes."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache

from kit.alerts import grades
from kit.alerts import xmlfile as xml
from kit.alerts.grades import GRADES, Grade
from kit.alerts.message import Region
from kit.words import Refusal

# The codes are not in the order of gravity, so each hazard has a row.
_CLASSES = ("advisory", "warning", "danger", "emergency")
_ROWS = {
    "rain": "10 03 43 33",
    "landslide": "29 09 49 39",
    "surge": "19 08 48 38",
    "flood": "18 04",
    "gale": "15",
    "storm": "- 05 45 35",
    "wind_and_snow": "13",
    "snowstorm": "- 02 42 32",
    "snow": "12 06 46 36",
    "waves": "16 07 47 37",
    "thunder": "14",
    "thaw": "17",
    "fog": "20",
    "dry_air": "21",
    "avalanche": "22",
    "cold": "23",
    "frost": "24",
    "icing": "25",
    "snow_accretion": "26",
    "weather": "27",
}
CODES = {
    code: (hazard, _CLASSES[column])
    for hazard, row in _ROWS.items()
    for column, code in enumerate(row.split())
    if code != "-"
}
_LEVELLED_HAZARDS = ("rain", "landslide", "surge")
_NOTHING = ("", "0", "00")
_LIFTED = "解除"

# What one Kind says: its grade, its hazard and its topics.
_Said = tuple[tuple[Grade, str, tuple[str, ...]], ...]
_Reader = Callable[[str, str, str], _Said]  # from its Code, Status and Condition


def levelled(report: xml.Element) -> tuple[Region, ...]:
    return tuple(_regions(_items(report, "（市町村等）"), _levelled))


def older(report: xml.Element) -> tuple[Region, ...]:
    return tuple(_regions(_items(report, "（市町村等）"), _older))


def landslide(report: xml.Element) -> tuple[Region, ...]:
    return tuple(_regions(_items(report, "土砂災害警戒情報"), _landslide))


def tornado(report: xml.Element) -> tuple[Region, ...]:
    return tuple(_regions(_items(report, "（市町村等）"), _tornado))


def announced(report: xml.Element) -> tuple[Region, ...]:
    """VPNO50 has no body: its headline lists the emergency warnings that are in force."""
    lists = xml.find_all(report, "Head/Headline/Information")
    items = (item for it in lists if it.get("type", "").endswith("（市町村等）") for item in it)
    return tuple(_regions(items, _older))


def _items(report: xml.Element, list_type: str) -> xml.Element:
    for warning in xml.find_all(report, "Body/Warning"):
        if warning.get("type", "").endswith(list_type):
            return warning
    # Read as it stands, a telegram that lost its list would lift its warnings everywhere.
    raise Refusal("alert.missing", element=f"Body/Warning {list_type}")


def _regions(items: Iterable[xml.Element], read: _Reader) -> Iterator[Region]:
    for item in items:
        said: _Said = ()
        for kind in item.iterchildren("{*}Kind"):
            own = xml.fields(kind, "Code", "Status", "Condition")
            if (code := own.get("Code", "")) not in _NOTHING:
                said += read(code, own.get("Status", ""), own.get("Condition", ""))
        if not said:
            continue
        for area in item.iter("{*}Area"):
            place = xml.fields(area)
            for grade, hazard, topics in said:
                yield Region(
                    "municipality",
                    place.get("Code", ""),
                    place.get("Name", ""),
                    grade,
                    hazard,
                    topics,
                )


def _lookup(code: str) -> tuple[str, str]:
    # A code that JMA adds later must not read as all clear.
    return CODES.get(code.zfill(2), ("weather", "warning"))


def _unlevelled(weather_class: str) -> Grade:
    return GRADES.get(f"weather_{weather_class}", GRADES["weather_warning"])


def _as_of(status: str, grade: Grade) -> Grade:
    # A lift keeps the code of what it lifts.
    return grades.lift(grade) if status == _LIFTED else grade


@lru_cache
def _levelled(code: str, status: str, _: str) -> _Said:
    hazard, weather_class = _lookup(code)
    grade = _unlevelled(weather_class)
    if hazard in _LEVELLED_HAZARDS:
        grade = GRADES[f"weather_level_{_CLASSES.index(weather_class) + 2}"]
    return ((_as_of(status, grade), hazard, (hazard,)),)


@lru_cache
def _older(code: str, status: str, condition: str) -> _Said:
    """The new telegrams tell rain and landslides apart, and count small floods as rain."""
    hazard, weather_class = _lookup(code)
    grade = _as_of(status, _unlevelled(weather_class))
    if hazard == "flood":
        return ((grade, hazard, ("flood", "rain")),)
    if hazard != "rain":
        return ((grade, hazard, (hazard,)),)
    causes = [
        topic for word, topic in (("土砂", "landslide"), ("浸水", "rain")) if word in condition
    ]
    return tuple((grade, hazard, (topic,)) for topic in causes) or (
        (grade, hazard, ("rain", "landslide")),
    )


def _landslide(code: str, _: str, __: str) -> _Said:
    grade = _as_of(_LIFTED if code == "1" else "", GRADES["landslide_alert"])
    return ((grade, "landslide", ("landslide",)),)


def _tornado(_: str, status: str, __: str) -> _Said:
    return ((_as_of(status, GRADES["tornado"]), "", ("tornado",)),)
