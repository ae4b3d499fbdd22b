"""Flood forecasts, each for one section of a river (VXKO, VXSU)."""

from kit.alerts import xmlfile as xml
from kit.alerts.grades import GRADES
from kit.alerts.message import Region
from kit.words import Refusal


def regions(report: xml.Element) -> tuple[Region, ...]:
    """The municipalities that would flood, or where it lists none, the river's prefectures."""
    lists = xml.find_all(report, "Head/Headline/Information")
    if not lists:
        raise Refusal("alert.missing", element="Head/Headline/Information")
    # The first digit is the level, and 1 is lifted. What we cannot read must not be all clear.
    digit = xml.required(lists[0], "Item/Kind/Code")[0]
    unread = GRADES["river_lifted" if digit == "1" else "river_level_3"]
    grade = GRADES.get(f"river_level_{digit}", unread)
    river = xml.text(lists[0], "Item/Areas/Area/Name")

    cities = xml.find_all(report, "Body/Warning/Item/Areas/Area/CityCode")
    codes = [code for city in cities if (code := (city.text or "").strip())]
    if grade.lifted or not codes:
        for listed in lists:
            if listed.get("type", "").endswith("（府県予報区等）"):
                prefectures = xml.find_all(listed, "Item/Areas/Area/Code")
                codes += [f"{(it.text or '').strip()[:2]}000" for it in prefectures]
    if not codes:
        raise Refusal("alert.missing", element="CityCode")
    return tuple(Region("municipality", code, river, grade) for code in dict.fromkeys(codes))
