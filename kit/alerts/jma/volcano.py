"""Volcanic warnings (VFVO50) and eruption notices (VFVO56)."""

from collections.abc import Iterator

from kit.alerts import xmlfile as xml
from kit.alerts.grades import GRADES, Grade
from kit.alerts.message import Region
from kit.words import Refusal

# The volcano's own code: 11 to 15 are its alert levels, and the rest are for one that has none.
_VOLCANO_GRADES = {
    "15": "volcano_evacuate",
    "14": "volcano_prepare", "24": "volcano_prepare", "25": "volcano_prepare",
    "13": "volcano_mountain", "23": "volcano_mountain",
    "12": "volcano_crater", "22": "volcano_crater",
    "36": "volcano_sea",
}  # fmt: skip
# A municipality's code.
_NEAR_CRATER, _AT_SEA, _LIFTED = "02", "03", ("04", "05")


def warnings(report: xml.Element) -> tuple[Region, ...]:
    code = xml.text(report, "Body/VolcanoInfo/Item/Kind/Code")
    overall = GRADES[_VOLCANO_GRADES.get(code, "volcano_mountain")]
    return tuple(
        Region("municipality", area, _name(report), _grade(own, overall))
        for own, area in _municipalities(report)
    )


def eruption(report: xml.Element) -> tuple[Region, ...]:
    return tuple(
        Region("municipality", area, _name(report), GRADES["eruption"])
        for _, area in _municipalities(report)
    )


def _grade(code: str, overall: Grade) -> Grade:
    if code in _LIFTED:
        return GRADES["volcano_lifted"]
    if code == _AT_SEA:
        return GRADES["volcano_sea"]
    # A town on the far side may have only its slopes closed, while others' homes are warned.
    if code == _NEAR_CRATER and overall.rank < GRADES["volcano_mountain"].rank:
        return GRADES["volcano_mountain"]
    return overall


def _name(report: xml.Element) -> str:
    return xml.text(report, "Body/VolcanoInfo/Item/Areas/Area/Name")


def _municipalities(report: xml.Element) -> Iterator[tuple[str, str]]:
    for listed in xml.find_all(report, "Body/VolcanoInfo"):
        if listed.get("type", "").endswith("（対象市町村等）"):
            for item in listed:
                for area in xml.find_all(item, "Areas/Area"):
                    yield xml.text(item, "Kind/Code"), xml.text(area, "Code")
            return
    raise Refusal("alert.missing", element="Body/VolcanoInfo （対象市町村等）")
