"""The demo's own tsunami telegrams: laid out as JMA's are, and always marked as drills."""

from datetime import datetime

from lxml import etree

from kit.alerts import xmlfile as xml

_JMA = "http://xml.kishou.go.jp/jmaxml1/"
_HEAD = f"{_JMA}informationBasis1/"
_BODY = f"{_JMA}body/seismology1/"

REGION_CODE, _REGION_NAME = "320", "伊豆諸島"


def warning(at: datetime) -> bytes:
    return _telegram(at, "51", "津波警報", "訓練の津波警報です。")


def lift(at: datetime) -> bytes:
    return _telegram(at, "50", "警報解除", "訓練の津波警報は終わりました。")


def _telegram(at: datetime, code: str, kind_name: str, headline: str) -> bytes:
    report = etree.Element(f"{{{_JMA}}}Report")
    control = xml.add(report, _JMA, "Control")
    xml.add(control, _JMA, "Title", "津波警報・注意報・予報a")
    xml.add(control, _JMA, "DateTime", at)
    xml.add(control, _JMA, "Status", "訓練")
    xml.add(control, _JMA, "EditorialOffice", "Tasuki demo")
    xml.add(control, _JMA, "PublishingOffice", "Tasuki demo")

    head = xml.add(report, _HEAD, "Head")
    xml.add(head, _HEAD, "Title", kind_name)
    xml.add(head, _HEAD, "ReportDateTime", at)
    xml.add(head, _HEAD, "EventID", "demo")
    xml.add(head, _HEAD, "InfoType", "発表")
    xml.add(xml.add(head, _HEAD, "Headline"), _HEAD, "Text", headline)

    item = report
    for tag in ("Body", "Tsunami", "Forecast", "Item"):
        item = xml.add(item, _BODY, tag)
    area = xml.add(item, _BODY, "Area")
    xml.add(area, _BODY, "Name", _REGION_NAME)
    xml.add(area, _BODY, "Code", REGION_CODE)
    kind = xml.add(xml.add(item, _BODY, "Category"), _BODY, "Kind")
    xml.add(kind, _BODY, "Name", kind_name)
    xml.add(kind, _BODY, "Code", code)
    return etree.tostring(report, encoding="UTF-8")
