"""Tsunami warnings (VTSE41), and the observations that follow them (VTSE51, VTSE52)."""

from kit.alerts import xmlfile as xml
from kit.alerts.grades import GRADES, INFORMATION, Grade
from kit.alerts.message import Arrival, Region
from kit.words import Refusal, typed

_GRADES = {
    code: GRADES[f"tsunami_{name}"]
    for name, codes in {
        "major_warning": "52 53",
        "warning": "51",
        "advisory": "62",
        "forecast": "71",
        "lifted": "00 50 60 72 73",
    }.items()
    for code in codes.split()
}
_ARRIVALS: dict[str, Arrival] = {
    "ただちに津波来襲と予測": "imminent",
    "津波到達中と推測": "arriving",
    "早いところでは既に津波到達と推定": "arriving",
    "第１波の到達を確認": "arrived",
}
_HEIGHTS = {"巨大": "huge", "高い": "high", "１０ｍ超": "10+", "０．２ｍ未満": "<0.2"}


def grade(code: str) -> Grade:
    # A code that JMA adds later must not read as all clear.
    return _GRADES.get(code, GRADES["tsunami_warning"])


def warnings(report: xml.Element) -> tuple[Region, ...]:
    path = "Body/Tsunami/Forecast/Item"
    if not (items := xml.find_all(report, path)):
        # Read as it stands, a telegram that lost its list would lift the warning everywhere.
        raise Refusal("alert.missing", element=path)
    return tuple(_region(item, sets_state=True) for item in items)


def observations(report: xml.Element) -> tuple[Region, ...] | None:
    return _details(report, "Forecast")


def offshore(report: xml.Element) -> tuple[Region, ...] | None:
    return _details(report, "Estimation")


def _details(report: xml.Element, part: str) -> tuple[Region, ...] | None:
    # These repeat the warning's codes beside their observations, but never set its state.
    items = xml.find_all(report, f"Body/Tsunami/{part}/Item")
    return tuple(_region(item, sets_state=False) for item in items) or None


def _region(item: xml.Element, *, sets_state: bool) -> Region:
    area, first = xml.Section(item, "Area"), xml.Section(item, "FirstHeight")
    height = xml.find(item, "MaxHeight/TsunamiHeight")
    described = "" if height is None else height.get("description", "")
    return Region(
        "tsunami",
        area.required("Code") if sets_state else area.text("Code"),
        area.text("Name"),
        grade(xml.required(item, "Category/Kind/Code")) if sets_state else INFORMATION,
        topics=("tsunami",) if sets_state else (),
        at=first.optional_time("ArrivalTime"),
        arrival=_ARRIVALS.get(first.text("Condition"), ""),
        height=_HEIGHTS.get(described) or typed.half_width(described).removesuffix("m"),
    )
