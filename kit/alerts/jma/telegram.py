"""What every telegram has, and which reader takes each series' body."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import msgspec

from kit.alerts import regions
from kit.alerts import xmlfile as xml
from kit.alerts.grades import INFORMATION
from kit.alerts.jma import earthquake, river, tsunami, volcano, weather
from kit.alerts.kinds import KINDS
from kit.alerts.message import JMA_PREFIX, Message, Region, Scheme, Status, Type, revision_at

_STATUSES: dict[str, Status] = {"通常": "actual", "訓練": "exercise", "試験": "test"}
_TYPES: dict[str, Type] = {"発表": "report", "遅延": "report", "訂正": "update", "取消": "cancel"}
_LONGEST_KEY = 64
_LEVEL = re.compile("レベル([1-5１-５])")
_SERIAL = re.compile("[0-9]{1,9}")

# Where the words of a body stand, for the series that have any worth showing.
_TEXTS = (
    "Comments/WarningComment/Text",
    "Comments/ForecastComment/Text",
    "VolcanoInfoContent/VolcanoPrevention",
    "EarthquakeInfo/Text",
    "Comment/Text",
    "Text",
)
# By codeType: the scheme, and how many digits name the place. A forecast area counts as its
# whole prefecture.
_HEADLINE_AREAS: dict[str | None, tuple[Scheme, int]] = {
    "気象・地震・火山情報／市町村等": ("municipality", 5),
    "気象情報／府県予報区・細分区域等": ("municipality", 2),
    "地震情報／細分区域": ("quake", 3),
    "津波予報区": ("tsunami", 3),
}


def _headline_regions(report: xml.Element) -> tuple[Region, ...] | None:
    """For a series that we know nothing of: the finest places that its headline names."""
    lists = xml.find_all(report, "Head/Headline/Information/Item/Areas")
    for code_type, (scheme, digits) in _HEADLINE_AREAS.items():
        named = [xml.fields(area) for it in lists if it.get("codeType") == code_type for area in it]
        codes = {it["Code"][:digits]: it.get("Name", "") for it in named if it.get("Code")}
        if codes:
            return tuple(
                Region(scheme, f"{code}000" if digits == 2 else code, name, INFORMATION)
                for code, name in codes.items()
            )
    return None


@dataclass(frozen=True)
class _Series:
    name: str
    kind: str
    regions: Callable[[xml.Element], tuple[Region, ...] | None] = _headline_regions
    one_per: Literal["event", "office"] = "event"
    preference: int = 0
    category: int = 0  # which of its kind's categories
    outdates: tuple[str, ...] = ()
    hazards: tuple[str, ...] = ()


def _levelled(name: str, hazards: str = "", kind: str = "weather") -> _Series:
    outdates = (_SUMMARY,) if hazards else ()
    return _Series(name, kind, weather.levelled, "office", 4, 0, outdates, tuple(hazards.split()))


_TSUNAMI = _Series("tsunami", "tsunami", tsunami.warnings)
_R06 = "気象警報・注意報（Ｒ０６）"
_SUMMARY = "weather-summary"
_PER_HAZARD = {
    f"{_R06}（大雨）": _levelled("rain", "rain"),
    f"{_R06}（土砂）": _levelled("landslide", "landslide", "landslide"),
    f"{_R06}（高潮）": _levelled("surge", "surge"),
    f"{_R06}（暴風）": _levelled("wind", "gale storm wind_and_snow snowstorm"),
    f"{_R06}（波浪）": _levelled("waves", "waves"),
    f"{_R06}（大雪）": _levelled("snow", "snow"),
    f"{_R06}（その他注意報）": _levelled(
        "advisories", "thunder thaw fog dry_air avalanche cold frost icing snow_accretion"
    ),
}
# Old and new series warn by different criteria, so neither can end the other's warning.
_OLDER = ("weather-h27", "weather", "weather-oldest", "weather-emergency")
# By Control/Title, less the "a" that marks the tsunami layout in use since 2013.
_SERIES = {
    "津波警報・注意報・予報": _TSUNAMI,
    "津波情報": _Series("tsunami-information", "tsunami_information", tsunami.observations),
    "沖合の津波観測に関する情報": _Series(
        "tsunami-offshore", "tsunami_information", tsunami.offshore, category=1
    ),
    "緊急地震速報（警報）": _Series(
        "early-warning", "early_warning", earthquake.early, preference=2
    ),
    "緊急地震速報（地震動予報）": _Series(
        "early-motion", "early_warning", earthquake.early, preference=1
    ),
    "緊急地震速報（予報）": _Series("early-forecast", "early_warning", earthquake.early),
    "震度速報": _Series("intensity", "earthquake", earthquake.observed, category=1),
    "震源・震度に関する情報": _Series(
        "earthquake", "earthquake", earthquake.observed, preference=1
    ),
    **_PER_HAZARD,
    f"{_R06}（集約通報）": _Series(
        _SUMMARY,
        "weather_summary",
        weather.levelled,
        "office",
        3,
        outdates=tuple(series.name for series in _PER_HAZARD.values()),
    ),
    "気象警報・注意報（Ｈ２７）": _Series(
        "weather-h27", "weather", weather.older, "office", 2, category=1, outdates=_OLDER
    ),
    "気象特別警報・警報・注意報": _Series(
        "weather", "weather", weather.older, "office", 1, outdates=_OLDER
    ),
    "気象警報・注意報": _Series("weather-oldest", "weather", weather.older, "office"),
    "気象特別警報報知": _Series("weather-emergency", "weather", weather.announced, "office"),
    "土砂災害警戒情報": _Series("landslide-alert", "landslide", weather.landslide, "office"),
    "竜巻注意情報": _Series("tornado", "tornado", weather.tornado, "office"),
    "竜巻注意情報（目撃情報付き）": _Series(
        "tornado-seen", "tornado", weather.tornado, "office", 1
    ),
    "指定河川洪水予報": _Series("river", "river_flood", river.regions),
    "水位周知河川に関する情報": _Series("small-river", "river_flood", river.regions),
    "噴火警報・予報": _Series("volcano", "volcano", volcano.warnings),
    "噴火速報": _Series("eruption", "eruption", volcano.eruption),
    "南海トラフ地震臨時情報": _Series("nankai", "bulletin", one_per="office"),
    "北海道・三陸沖後発地震注意情報": _Series("sanriku", "bulletin", one_per="office"),
    "府県気象防災速報": _Series("weather-bulletin", "bulletin"),
    "記録的短時間大雨情報": _Series("record-rain", "bulletin", category=1),
}


def is_telegram(element: xml.Element) -> bool:
    return xml.name(element) == "Report" and xml.find(element, "Control/Status") is not None


def read(report: xml.Element) -> Message:
    control, head = xml.Section(report, "Control"), xml.Section(report, "Head")
    name = control.required("Title")
    series = _SERIES.get(name.removesuffix("a")) or _unknown_series(name)
    status, message_type = control.choice("Status", _STATUSES), head.choice("InfoType", _TYPES)
    sent, title = control.time("DateTime"), head.text("Title") or name
    office = control.text("EditorialOffice") or control.text("PublishingOffice")
    events = head.text("EventID").split()
    key = events[0] if events and series.one_per == "event" else office
    named = () if message_type == "cancel" else series.regions(report)
    # Prefectures' bulletins may name their place in the title alone.
    prefecture = regions.prefecture_in_title(title) if named is None else None
    if series.name == "sanriku":
        prefecture = None  # its title begins with 北海道, and it reaches to Chiba
    headline, body = xml.text(report, "Head/Headline/Text"), xml.find(report, "Body")
    serial = head.text("Serial")
    text, text_level = ("", None) if body is None or message_type == "cancel" else _text(body)
    life = KINDS[series.kind].life
    # In a warning, ValidDateTime speaks only of the forecast that is left once all is lifted.
    warns = life.until_lifted and any(not region.grade.lifted for region in named or ())
    said = (name, status, message_type, sent.timestamp(), key, serial, headline.split(), named)
    digest = hashlib.sha256(msgspec.msgpack.encode(said)).hexdigest()
    return Message(
        distribution_id=digest,
        digest=digest,
        document_id=_document_id(series, status, key),
        revision=revision_at(sent),
        format="jma",
        status=status,
        type=message_type,
        kind=series.kind,
        category=KINDS[series.kind].categories[series.category],
        sent=sent,
        issued=sent,
        reported=head.optional_time("ReportDateTime") or sent,
        valid_until=None if warns else head.optional_time("ValidDateTime"),
        sender=control.text("PublishingOffice"),
        title=title,
        headline=headline,
        text=text,
        text_level=text_level,
        reason="" if message_type == "report" else _reason(report),
        serial=int(serial) if _SERIAL.fullmatch(serial) else 0,
        areas=(prefecture,) if prefecture else (),
        regions=named,
        # Once a bank is breached, a river's telegram may list only where that water goes.
        is_partial=series.kind == "river_flood" and any(it.grade.level == 5 for it in named or ()),
        follows=_document_id(_TSUNAMI, status, key)
        if series.kind == "tsunami_information"
        else None,
        series=series.name,
        preference=series.preference,
        office=office,
        outdates=() if message_type == "cancel" else series.outdates,
        hazards=series.hazards,
    )


def _unknown_series(title: str) -> _Series:
    name = hashlib.sha256(title.encode()).hexdigest()[:8]
    # A hazard that JMA splits out later is still a warning.
    return _levelled(name) if title.startswith(_R06) else _Series(name, "other_jma")


def _document_id(series: _Series, status: Status, key: str) -> str:
    # The status is in the key so that a drill can never replace a real warning.
    return f"{JMA_PREFIX}{series.name}-{status}-{'_'.join(key.split())[:_LONGEST_KEY]}"


def _text(body: xml.Element) -> tuple[str, int | None]:
    """With the alert level that it is meant for, if it says."""
    present = {xml.name(child) for child in body}
    for path in _TEXTS:
        found = xml.find(body, path) if path.partition("/")[0] in present else None
        if found is not None and (text := xml.all_text(found)):
            level = _LEVEL.match(found.get("type", ""))
            return text, int(level[1]) if level else None
    return "", None


def _reason(report: xml.Element) -> str:
    return xml.text(report, "Body/Text") or xml.text(report, "Body/VolcanoInfoContent/Text")
