"""The EDXL envelope, in the dialect of L-Alert and the FDMA."""

import copy
import re
from dataclasses import dataclass, replace

from lxml import etree

from kit.alerts import areas, jma, pcxml
from kit.alerts import namespaces as ns
from kit.alerts import xmlfile as xml
from kit.alerts.message import MAX_REVISION, Message, Status, Type
from kit.words import Refusal

ROOT = "EDXLDistribution"
# What a ticker can show.
_MAX_DESCRIPTION = 255

_STATUSES: dict[str, Status] = {
    "Actual": "actual",
    "Exercise": "exercise",
    "Test": "test",
    "System": "system",
}
_TYPES: dict[str, Type] = {"Report": "report", "Update": "update", "Cancel": "cancel"}


@dataclass(frozen=True)
class Issuer:
    id: str  # shaped like a domain name
    name: str
    area: str


def read(root: xml.Element) -> Message:
    report = xml.find(root, "contentObject/xmlContent/embeddedXMLContent/Report")
    if report is None:
        raise Refusal("alert.other_edxl")
    envelope = _read_envelope(root)
    if not jma.is_telegram(report):
        return pcxml.read(report, envelope)
    telegram = jma.read(report)
    return replace(
        telegram,
        format="edxl",
        distribution_id=envelope.distribution_id,
        document_id=envelope.document_id,
        revision=envelope.revision,
        issued=envelope.issued,
        areas=envelope.areas,
        # It is real only if the envelope and the telegram both say so.
        status=telegram.status if envelope.status == "actual" else envelope.status,
    )


def write(message: Message, report: xml.Element, issuer: Issuer) -> xml.Element:
    """Wrap a JMA or PCXML report, for the issuer's own area."""
    root = etree.Element(f"{{{ns.EDXL}}}{ROOT}", nsmap={"edxlde": ns.EDXL, "commons": ns.COMMONS})
    xml.add(root, ns.EDXL, "distributionID", message.distribution_id)
    xml.add(root, ns.EDXL, "senderID", issuer.id)
    xml.add(root, ns.EDXL, "dateTimeSent", message.issued)
    xml.add(root, ns.EDXL, "distributionStatus", message.status.capitalize())
    xml.add(root, ns.EDXL, "distributionType", message.type.capitalize())
    xml.add(root, ns.EDXL, "combinedConfidentiality", "UNCLASSIFIED AND NOT SENSITIVE")
    xml.add(root, ns.EDXL, "language", "ja-JP")
    target = xml.add(root, ns.COMMONS, "targetArea")
    xml.add(target, ns.COMMONS, "areaName", issuer.name)
    xml.add(target, ns.COMMONS, "jisX0402", issuer.area)

    content = xml.add(root, ns.COMMONS, "contentObject")
    description = message.headline or message.title
    xml.add(content, ns.EDXL, "contentDescription", description[:_MAX_DESCRIPTION])
    embedded = xml.add(xml.add(content, ns.EDXL, "xmlContent"), ns.EDXL, "embeddedXMLContent")
    embedded.append(copy.deepcopy(report))
    xml.add(content, ns.COMMONS, "publishingOfficeName", issuer.name)
    xml.add(content, ns.COMMONS, "publishingOrganizationName", issuer.name)
    xml.add(content, ns.COMMONS, "publishingOfficeID", issuer.area)
    xml.add(content, ns.COMMONS, "documentRevision", str(message.revision))
    xml.add(content, ns.COMMONS, "documentID", message.document_id)
    xml.add(content, ns.COMMONS, "category", message.category)
    return root


def _read_envelope(root: xml.Element) -> Message:
    sent = xml.time(root, "dateTimeSent")
    revision = xml.required(root, "contentObject/documentRevision")
    if not re.fullmatch("[0-9]{1,10}", revision) or not 1 <= int(revision) <= MAX_REVISION:
        raise Refusal("alert.bad_value", element="documentRevision", value=revision)
    # Early L-Alert messages leave the type out.
    has_type = xml.text(root, "distributionType")
    # The standard asks for a code in each, but L-Alert's own samples give a name alone.
    codes = [xml.text(target, "jisX0402") for target in xml.find_all(root, "targetArea")]
    return Message(
        distribution_id=xml.required(root, "distributionID"),
        document_id=xml.required(root, "contentObject/documentID"),
        revision=int(revision),
        format="edxl",
        status=xml.choice(root, "distributionStatus", _STATUSES),
        type=xml.choice(root, "distributionType", _TYPES) if has_type else "report",
        category=xml.required(root, "contentObject/category"),
        sent=sent,
        issued=sent,
        reported=sent,
        sender=xml.text(root, "contentObject/publishingOfficeName"),
        title="",
        headline=xml.text(root, "contentObject/contentDescription"),
        areas=tuple(areas.parse(code) for code in codes if code),
    )
