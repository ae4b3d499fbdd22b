"""A scenario's tsunami telegrams: laid out as JMA's are, and always marked as drills."""

from collections.abc import Sequence
from datetime import datetime

from lxml import etree

from kit.alerts import regions
from kit.alerts import xmlfile as xml

_JMA = "http://xml.kishou.go.jp/jmaxml1/"
_HEAD = f"{_JMA}informationBasis1/"
_BODY = f"{_JMA}body/seismology1/"

OFFICE = "Tasuki demo"
_IZU_ISLANDS = ("320",)


def warning(at: datetime, coasts: Sequence[str] = _IZU_ISLANDS) -> bytes:
    return _telegram(at, coasts, "51", "津波警報", "訓練の津波警報です。")


def lift(at: datetime, coasts: Sequence[str] = _IZU_ISLANDS) -> bytes:
    return _telegram(at, coasts, "50", "警報解除", "訓練の津波警報は終わりました。")


def _telegram(
    at: datetime, coasts: Sequence[str], code: str, kind_name: str, headline: str
) -> bytes:
    report = etree.Element(f"{{{_JMA}}}Report")
    control = xml.add(report, _JMA, "Control")
    xml.add(control, _JMA, "Title", "津波警報・注意報・予報a")
    xml.add(control, _JMA, "DateTime", at)
    xml.add(control, _JMA, "Status", "訓練")
    xml.add(control, _JMA, "EditorialOffice", OFFICE)
    xml.add(control, _JMA, "PublishingOffice", OFFICE)

    head = xml.add(report, _HEAD, "Head")
    xml.add(head, _HEAD, "Title", kind_name)
    xml.add(head, _HEAD, "ReportDateTime", at)
    xml.add(head, _HEAD, "EventID", "demo")
    xml.add(head, _HEAD, "InfoType", "発表")
    xml.add(xml.add(head, _HEAD, "Headline"), _HEAD, "Text", headline)

    forecast = report
    for tag in ("Body", "Tsunami", "Forecast"):
        forecast = xml.add(forecast, _BODY, tag)
    for coast in coasts:
        item = xml.add(forecast, _BODY, "Item")
        area = xml.add(item, _BODY, "Area")
        xml.add(area, _BODY, "Name", regions.name_coasts([coast]).removeprefix(f"{coast} "))
        xml.add(area, _BODY, "Code", coast)
        kind = xml.add(xml.add(item, _BODY, "Category"), _BODY, "Kind")
        xml.add(kind, _BODY, "Name", kind_name)
        xml.add(kind, _BODY, "Code", code)
    return etree.tostring(report, encoding="UTF-8")
