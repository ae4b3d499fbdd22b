"""PCXML 4, L-Alert's report: Control, Head, and a body for the category."""

from dataclasses import replace

from lxml import etree

from kit.alerts import areas
from kit.alerts import xmlfile as xml
from kit.alerts.lalert import bodies
from kit.alerts.lalert import namespaces as ns
from kit.alerts.message import Message

_PREFIXES = {
    "pcxml": ns.PCXML,
    "pcx_ib": ns.PCXML_HEAD,
    "pcx_eb": ns.PCXML_PARTS,
    "edxlde": ns.EDXL,
    "commons": ns.COMMONS,
}


def read(report: xml.Element, envelope: Message) -> Message:
    """Add what the report says to what its envelope said."""
    head = xml.Section(report, "Head")
    listed = map(xml.all_text, xml.find_all(report, "Head/Headline/Areas/Area/jisX0402"))
    message = replace(
        envelope,
        reported=head.optional_time("ReportDateTime") or envelope.sent,
        created=head.optional_time("FirstCreateDateTime"),
        valid_until=head.optional_time("ValidDateTime"),
        title=head.text("Title") or envelope.headline or envelope.category,
        headline=xml.text(report, "Head/Headline/Text") or envelope.headline,
        reason=xml.text(report, "Control/Errata/Description"),
        areas=envelope.areas or tuple(areas.parse(code) for code in listed if code),
    )
    # It is real only if the envelope and the report both say so.
    match envelope.status, xml.text(report, "Control/distributionStatus"):
        case "actual", "Exercise":
            message = replace(message, status="exercise")
        case "actual", "Test":
            message = replace(message, status="test")
    parts = (it for it in report.iterchildren("{*}*") if xml.name(it) not in ("Control", "Head"))
    return bodies.read(next(parts, etree.Element("Body")), message)


def write(message: Message, town: str, area: str) -> xml.Element:
    report = etree.Element(f"{{{ns.PCXML}}}Report", nsmap=_PREFIXES)
    _write_control(xml.add(report, ns.PCXML, "Control"), message, town, area)
    _write_head(xml.add(report, ns.PCXML_HEAD, "Head"), message, town, area)
    bodies.write(report, message, town, area)
    return report


def _write_control(control: xml.Element, message: Message, town: str, area: str) -> None:
    xml.add(control, ns.PCXML, "Title", message.category)
    xml.add(control, ns.EDXL, "distributionStatus", message.status.capitalize())
    editor = xml.add(control, ns.PCXML, "EditorialOffice")
    publishing = xml.add(control, ns.PCXML, "PublishingOffice")
    for office in (editor, xml.add(publishing, ns.PCXML_PARTS, "OfficeInfo")):
        xml.add(office, ns.PCXML_PARTS, "OrganizationCode", area)
        xml.add(office, ns.PCXML_PARTS, "OfficeName", town)
        xml.add(office, ns.PCXML_PARTS, "OrganizationName", town)
    if message.reason:
        errata = xml.add(control, ns.PCXML, "Errata")
        xml.add(errata, ns.PCXML, "Description", message.reason)
        xml.add(errata, ns.PCXML, "DateTime", message.sent)


def _write_head(head: xml.Element, message: Message, town: str, area: str) -> None:
    xml.add(head, ns.PCXML_HEAD, "Title", message.title)
    xml.add(head, ns.PCXML_HEAD, "CreateDateTime", message.sent)
    xml.add(head, ns.PCXML_HEAD, "FirstCreateDateTime", message.created or "")
    xml.add(head, ns.PCXML_HEAD, "ReportDateTime", message.reported)
    xml.add(head, ns.PCXML_HEAD, "ValidDateTime", message.valid_until or "")
    xml.add(head, ns.EDXL, "distributionID", message.distribution_id)
    xml.add(head, ns.EDXL, "distributionType", message.type.capitalize())
    xml.add(head, ns.COMMONS, "documentRevision", str(message.revision))
    xml.add(head, ns.COMMONS, "documentID", message.document_id)
    headline = xml.add(head, ns.PCXML_HEAD, "Headline")
    xml.add(headline, ns.PCXML_HEAD, "Text", message.headline)
    if not message.revokes:
        listed = xml.add(xml.add(headline, ns.PCXML_HEAD, "Areas"), ns.PCXML_HEAD, "Area")
        xml.add(listed, ns.COMMONS, "areaName", town)
        xml.add(listed, ns.COMMONS, "jisX0402", area)
