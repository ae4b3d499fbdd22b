"""PCXML 4, L-Alert's report: Control, Head, and a body for the category."""

from dataclasses import replace

from lxml import etree

from kit.alerts import namespaces as ns
from kit.alerts import xmlfile as xml
from kit.alerts.message import NOTICE, Message

_PREFIXES = {
    "pcxml": ns.PCXML,
    "pcx_ib": ns.PCXML_HEAD,
    "pcx_eb": ns.PCXML_PARTS,
    "pcx_gi": ns.PCXML_NOTICE,
    "edxlde": ns.EDXL,
    "commons": ns.COMMONS,
}


def read(report: xml.Element, envelope: Message) -> Message:
    """Add what the report says to what its envelope said."""
    return replace(
        envelope,
        reported=xml.optional_time(report, "Head/ReportDateTime") or envelope.sent,
        valid_until=xml.optional_time(report, "Head/ValidDateTime"),
        title=xml.required(report, "Head/Title"),
        headline=xml.text(report, "Head/Headline/Text") or envelope.headline,
        text=xml.text(report, f"{NOTICE}/Description"),
        reason=xml.text(report, "Control/Errata/Description"),
    )


def write(message: Message) -> xml.Element:
    """A notice, or the cancellation of a document of any kind."""
    report = etree.Element(f"{{{ns.PCXML}}}Report", nsmap=_PREFIXES)
    _write_control(xml.add(report, ns.PCXML, "Control"), message)
    _write_head(xml.add(report, ns.PCXML_HEAD, "Head"), message)
    if message.category == NOTICE:
        _write_notice(xml.add(report, ns.PCXML_NOTICE, NOTICE), message)
    return report


def _write_control(control: xml.Element, message: Message) -> None:
    xml.add(control, ns.PCXML, "Title", message.category)
    xml.add(control, ns.EDXL, "distributionStatus", message.status.capitalize())
    editor = xml.add(control, ns.PCXML, "EditorialOffice")
    publisher = xml.add(
        xml.add(control, ns.PCXML, "PublishingOffice"), ns.PCXML_PARTS, "OfficeInfo"
    )
    for office in (editor, publisher):
        xml.add(office, ns.PCXML_PARTS, "OrganizationCode", message.areas[-1])
        xml.add(office, ns.PCXML_PARTS, "OfficeName", message.sender)
        xml.add(office, ns.PCXML_PARTS, "OrganizationName", message.sender)
    if message.reason:
        errata = xml.add(control, ns.PCXML, "Errata")
        xml.add(errata, ns.PCXML, "Description", message.reason)
        xml.add(errata, ns.PCXML, "DateTime", message.sent)


def _write_head(head: xml.Element, message: Message) -> None:
    xml.add(head, ns.PCXML_HEAD, "Title", message.title)
    xml.add(head, ns.PCXML_HEAD, "CreateDateTime", message.sent)
    xml.add(head, ns.PCXML_HEAD, "ReportDateTime", message.reported)
    xml.add(head, ns.PCXML_HEAD, "ValidDateTime", message.valid_until or "")
    xml.add(head, ns.EDXL, "distributionID", message.distribution_id)
    xml.add(head, ns.EDXL, "distributionType", message.type.capitalize())
    xml.add(head, ns.COMMONS, "documentRevision", str(message.revision))
    xml.add(head, ns.COMMONS, "documentID", message.document_id)
    headline = xml.add(head, ns.PCXML_HEAD, "Headline")
    xml.add(headline, ns.PCXML_HEAD, "Text", message.headline)
    area = xml.add(xml.add(headline, ns.PCXML_HEAD, "Areas"), ns.PCXML_HEAD, "Area")
    xml.add(area, ns.COMMONS, "areaName", message.sender)
    xml.add(area, ns.COMMONS, "jisX0402", message.areas[-1])


def _write_notice(body: xml.Element, message: Message) -> None:
    xml.add(body, ns.PCXML_NOTICE, "DisasterInformationType", "Ordinary")
    xml.add(body, ns.PCXML_NOTICE, "Category", "広報")
    xml.add(body, ns.PCXML_NOTICE, "Title", message.title)
    xml.add(body, ns.PCXML_NOTICE, "Description", message.text)
