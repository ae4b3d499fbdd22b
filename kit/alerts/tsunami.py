"""JMA's tsunami codes: the grades, and the forecast regions on each prefecture's coast."""

from kit.alerts import areas
from kit.alerts.message import Grade
from kit.words import Refusal, typed

MAJOR_WARNING = Grade("tsunami_major_warning", "Extreme", rank=1)
WARNING = Grade("tsunami_warning", "Severe", rank=2)
ADVISORY = Grade("tsunami_advisory", "Moderate", rank=4)
FORECAST = Grade("tsunami_forecast", "None", rank=6, lifted=True)
LIFTED = Grade("tsunami_lifted", "None", rank=6, lifted=True)

_GRADES = {
    "52": MAJOR_WARNING, "53": MAJOR_WARNING, "51": WARNING, "62": ADVISORY, "71": FORECAST,
    "00": LIFTED, "50": LIFTED, "60": LIFTED, "72": LIFTED, "73": LIFTED,
}  # fmt: skip

_REGIONS_BY_PREFECTURE = {
    "01": "100 101 102 110 111 120", "02": "200 201 202", "03": "210", "04": "220", "05": "230",
    "06": "240", "07": "250", "08": "300", "12": "310 311 312", "13": "312 320 321",
    "14": "312 330", "15": "340 341", "16": "350", "17": "360 361", "18": "370", "22": "380",
    "23": "390 391", "24": "391 400", "26": "500", "27": "510", "28": "520 521 522", "30": "530",
    "31": "540", "32": "550 551", "33": "560", "34": "570", "35": "700 701", "36": "580",
    "37": "590", "38": "600 601", "39": "610", "40": "710 711 712", "41": "712 720",
    "42": "712 730 731", "43": "712 740", "44": "750 751", "45": "760", "46": "770 771 772 773",
    "47": "800 801 802",
}  # fmt: skip


def grade(code: str) -> Grade:
    # A code that JMA adds later must not read as all clear.
    return _GRADES.get(code, WARNING)


def regions_near(area: str) -> list[str]:
    """Every region that touches this area's prefecture."""
    return _REGIONS_BY_PREFECTURE.get(area[:2], "").split()


def prefecture_of(region: str) -> str | None:
    """The area code of a prefecture that the region touches."""
    for prefecture, regions in _REGIONS_BY_PREFECTURE.items():
        if region in regions.split():
            return areas.with_check_digit(f"{prefecture}000")
    return None


def parse_region(text: str) -> str:
    code = typed.half_width(text)
    if prefecture_of(code) is None:
        raise Refusal("area.no_tsunami_region", code=text)
    return code
