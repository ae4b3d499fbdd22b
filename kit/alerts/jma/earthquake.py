"""Early warnings (VXSE43 to 45) and observed intensities (VXSE51, VXSE53), by region."""

from msgspec.structs import replace

from kit.alerts import xmlfile as xml
from kit.alerts.grades import GRADES, Grade, Severity
from kit.alerts.message import Region

_SEVERITIES: dict[str, Severity] = {"7": "Extreme", "6": "Severe", "5": "Moderate", "4": "Minor"}
_STRONG = ("5", "6", "7")
# A region whose gauges fell silent, where JMA takes the shaking for 5-lower or more.
_UNREPORTED = "震度５弱以上未入電"


def early(report: xml.Element) -> tuple[Region, ...]:
    topics = (f"early warning {xml.text(report, 'Head/EventID')}",)
    regions = []
    for area in xml.find_all(report, "Body/Intensity/Forecast/Pref/Area"):
        own, forecast = xml.fields(area), xml.Section(area, "ForecastInt")
        # Of a range, the higher. "over" leaves it open above.
        intensity = forecast.text("From" if forecast.text("To") == "over" else "To")
        warned = xml.text(area, "Category/Kind/Code").startswith("1")
        name = "early_warning" if warned or intensity.startswith(_STRONG) else "early_forecast"
        regions.append(_region(own, GRADES[name], intensity, topics))
    return tuple(regions)


def observed(report: xml.Element) -> tuple[Region, ...] | None:
    """None for a distant earthquake, which is news everywhere."""
    topics = (f"earthquake {xml.text(report, 'Head/EventID')}",)
    regions = []
    for area in xml.find_all(report, "Body/Intensity/Observation/Pref/Area"):
        own = xml.fields(area, "Name", "Code", "MaxInt")
        intensity = own.get("MaxInt", "")
        if not intensity and _UNREPORTED in "".join(area.itertext()):
            intensity = "5-"
        name = "strong_shaking" if intensity.startswith(_STRONG) else "shaking"
        regions.append(_region(own, GRADES[name], intensity, topics))
    return tuple(regions) or None


def _region(area: dict[str, str], grade: Grade, intensity: str, topics: tuple[str, ...]) -> Region:
    is_known = intensity[:1].isdigit()
    severity = _SEVERITIES.get(intensity[0], "None") if is_known else "Unknown"
    return Region(
        "quake",
        area.get("Code", ""),
        area.get("Name", ""),
        replace(grade, severity=severity),
        topics=topics,
        intensity=intensity if is_known else "",
    )
