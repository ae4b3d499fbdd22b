"""The EDXL envelope: in Japan's dialect and in OASIS's."""

import copy
import re
from dataclasses import dataclass, replace
from typing import get_args

from lxml import etree

from kit.alerts import areas, cap, kinds
from kit.alerts import xmlfile as xml
from kit.alerts.jma import telegram
from kit.alerts.lalert import additions, pcxml
from kit.alerts.lalert import namespaces as ns
from kit.alerts.message import MAX_REVISION, Message, Status, Type
from kit.alerts.reading import Reading
from kit.words import Refusal

ROOT = "EDXLDistribution"
MAX_DOCUMENT_ID = 128
# What a ticker can show.
_MAX_DESCRIPTION = 255
_EMBEDDED = "contentObject/xmlContent/embeddedXMLContent"

_STATUSES: dict[str, Status] = {status: status for status in get_args(Status)}
_TYPES: dict[str, Type] = {name: name for name in get_args(Type)}


@dataclass(frozen=True)
class Issuer:
    id: str  # shaped like a domain name
    name: str
    area: str


def sender_id(hq_id: str) -> str:
    # .invalid is reserved: this must look like a domain name, and be nobody's.
    return f"{hq_id}.tasuki.invalid"


def alerts_in(root: xml.Element) -> list[xml.Element]:
    """The CAP alerts of a plain OASIS envelope, each of which is a message."""
    if xml.find(root, f"{_EMBEDDED}/Report") is not None:
        return []
    return [alert for alert in xml.find_all(root, f"{_EMBEDDED}/{cap.ROOT}") if len(alert)]


def read_alert(root: xml.Element, alert: xml.Element) -> Reading:
    reading, header = cap.read(alert), xml.Section(root)
    sent = header.time("dateTimeSent")
    status = _real_if_both(header.choice("distributionStatus", _STATUSES), reading.message.status)
    message = replace(reading.message, format="edxl", status=status, sent=sent, issued=sent)
    return replace(reading, message=message)


def read(root: xml.Element) -> Reading:
    """An envelope in Japan's dialect."""
    report = xml.find(root, f"{_EMBEDDED}/Report")
    content = next((it for it in root if xml.find(it, "documentID") is not None), None)
    if content is None:
        raise Refusal("alert.other_edxl")
    outer = _read_header(root, content)
    source = next((it for each in root if (it := additions.ours(each, "Source")) is not None), None)
    alert = None if source is None else xml.find(source, cap.ROOT)
    if alert is not None:
        report, message = alert, _inside(outer, cap.read(alert).message)
    elif report is None:
        raise Refusal("alert.other_edxl")
    elif telegram.is_telegram(report):
        message = _inside(outer, telegram.read(report))
    else:
        message = pcxml.read(report, outer)
    if source is not None:
        message = _as_its_author_sent_it(message, source)
    contents: dict[str, bytes] = {}
    return Reading(additions.read(root, message, contents), report, contents)


def target_areas(root: xml.Element) -> tuple[str, ...]:
    # The standard asks for a code in each, but L-Alert's own samples give a name alone.
    codes = xml.find_all(root, "targetArea/jisX0402")
    return tuple(areas.parse(code) for it in codes if (code := xml.all_text(it)))


def write(message: Message, issuer: Issuer, relayed: xml.Element | None = None) -> xml.Element:
    """For the issuer's own area. `relayed` is somebody else's report or alert, to pass on."""
    nsmap = {"edxlde": ns.EDXL, "commons": ns.COMMONS, "tasuki": ns.TASUKI}
    root = _start(message, issuer, nsmap)
    additions.write_recipients(root, message)
    if not message.revokes:
        target = xml.add(root, ns.COMMONS, "targetArea")
        xml.add(target, ns.COMMONS, "areaName", issuer.name)
        xml.add(target, ns.COMMONS, "jisX0402", issuer.area)

    relayed = None if relayed is None else _bare(relayed)
    # L-Alert has no place for CAP, so its readers get a notice, and ours the alert beside it.
    alert = relayed if relayed is not None and xml.name(relayed) == cap.ROOT else None
    report = relayed
    if report is None or report is alert:
        report = pcxml.write(message, issuer.name, issuer.area)
    content = xml.add(root, ns.COMMONS, "contentObject")
    description = message.headline or message.title
    xml.add(content, ns.EDXL, "contentDescription", description[:_MAX_DESCRIPTION])
    embedded = xml.add(xml.add(content, ns.EDXL, "xmlContent"), ns.EDXL, "embeddedXMLContent")
    embedded.append(report)
    xml.add(content, ns.COMMONS, "publishingOfficeName", issuer.name)
    xml.add(content, ns.COMMONS, "publishingOrganizationName", issuer.name)
    xml.add(content, ns.COMMONS, "publishingOfficeID", issuer.area)
    xml.add(content, ns.COMMONS, "documentRevision", str(message.revision))
    xml.add(content, ns.COMMONS, "documentID", message.document_id)
    xml.add(content, ns.COMMONS, "category", message.category)
    if relayed is not None:
        _write_source(additions.add_ours(root, "Source"), message, alert)
    additions.write_contents(root, message)
    return root


def write_oasis(message: Message, issuer: Issuer, alert: xml.Element) -> xml.Element:
    """Plain OASIS EDXL-DE 1.0, around a CAP alert."""
    root = _start(message, issuer, {"edxlde": ns.EDXL})
    xml.add(xml.add(root, ns.EDXL, "targetArea"), ns.EDXL, "subdivision", f"JP-{issuer.area[:2]}")
    content = xml.add(xml.add(root, ns.EDXL, "contentObject"), ns.EDXL, "xmlContent")
    xml.add(content, ns.EDXL, "embeddedXMLContent").append(alert)
    return root


def _start(message: Message, issuer: Issuer, nsmap: dict[str, str]) -> xml.Element:
    """The header that both dialects share."""
    root = etree.Element(f"{{{ns.EDXL}}}{ROOT}", nsmap=nsmap)
    xml.add(root, ns.EDXL, "distributionID", message.distribution_id)
    xml.add(root, ns.EDXL, "senderID", issuer.id)
    xml.add(root, ns.EDXL, "dateTimeSent", message.issued)
    xml.add(root, ns.EDXL, "distributionStatus", message.status.capitalize())
    xml.add(root, ns.EDXL, "distributionType", message.type.capitalize())
    xml.add(root, ns.EDXL, "combinedConfidentiality", "UNCLASSIFIED AND NOT SENSITIVE")
    xml.add(root, ns.EDXL, "language", "ja-JP")
    return root


def _read_header(root: xml.Element, content_object: xml.Element) -> Message:
    header, content = xml.Section(root), xml.Section(content_object)
    sent, category = header.time("dateTimeSent"), content.required("category")
    revision, document_id = content.required("documentRevision"), content.required("documentID")
    if not re.fullmatch("[0-9]{1,10}", revision) or not 1 <= int(revision) <= MAX_REVISION:
        raise Refusal("alert.bad_value", element="documentRevision", value=revision)
    if len(document_id) > MAX_DOCUMENT_ID:
        raise Refusal("alert.bad_value", element="documentID", value=document_id[:MAX_DOCUMENT_ID])
    return Message(
        distribution_id=header.required("distributionID"),
        document_id=document_id,
        revision=int(revision),
        format="edxl",
        status=header.choice("distributionStatus", _STATUSES),
        # Early L-Alert messages leave the type out.
        type=header.choice("distributionType", _TYPES)
        if header.text("distributionType")
        else "report",
        kind=kinds.of_category(category),
        category=category,
        sent=sent,
        issued=sent,
        reported=sent,
        sender=content.text("publishingOrganizationName") or content.text("publishingOfficeName"),
        title="",
        headline=content.text("contentDescription"),
        areas=target_areas(root),
    )


def _inside(outer: Message, inner: Message) -> Message:
    """A telegram or an alert keeps its own document and order, whoever wraps it."""
    return replace(
        inner,
        format="edxl",
        distribution_id=outer.distribution_id,
        issued=outer.issued,
        type="cancel" if outer.type == "cancel" else inner.type,
        status=_real_if_both(outer.status, inner.status),
        areas=inner.areas or (outer.areas if inner.regions is None else ()),
        aliases=tuple(sorted({*inner.aliases, outer.document_id} - {inner.document_id})),
    )


def _real_if_both(outer: Status, inner: Status) -> Status:
    return inner if outer == "actual" else outer


def _write_source(source: xml.Element, message: Message, alert: xml.Element | None) -> None:
    """HQ speaks only for its town, so what the first envelope said is kept here."""
    xml.add(source, ns.TASUKI, "Sent", message.sent)
    xml.add(source, ns.TASUKI, "Sender", message.sender)
    for tag, values in (("Area", message.areas), ("Alias", message.aliases)):
        for value in values:
            xml.add(source, ns.TASUKI, tag, value)
    if alert is not None:
        source.append(alert)


def _as_its_author_sent_it(message: Message, source: xml.Element) -> Message:
    own = xml.Section(source)
    sent = own.time("Sent")
    return replace(
        message,
        sent=sent,
        # Where the report gives no time, the envelope's stood in for it.
        reported=sent if message.reported == message.issued else message.reported,
        sender=own.text("Sender"),
        areas=tuple(areas.parse(xml.all_text(it)) for it in xml.find_all(source, "Area")),
        aliases=tuple(map(xml.all_text, xml.find_all(source, "Alias"))),
    )


def _bare(report: xml.Element) -> xml.Element:
    """Without its author's signature, which a verifier would take for ours, or inline files."""
    bare = copy.deepcopy(report)
    bare.tail = None
    etree.strip_elements(bare, "{http://www.w3.org/2000/09/xmldsig#}*", "{*}derefUri")
    return bare
