"""The Common Alerting Protocol: 1.0 to 1.2 read leniently, and 1.2 written strictly."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from urllib.parse import quote

import msgspec
from lxml import etree

from kit.alerts import areas, attachments, blocks, grades
from kit.alerts import xmlfile as xml
from kit.alerts.grades import GRADES, INFORMATION, Grade, Severity
from kit.alerts.kinds import KINDS
from kit.alerts.message import Block, Message, Region, Status, Type, Wording, revision_at
from kit.alerts.reading import Reading
from kit.alerts.standing import Standing

ROOT = "alert"
NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"
_GEOCODE = "JIS X 0402"

_STATUSES: dict[str, Status] = {
    "actual": "actual",
    "exercise": "exercise",
    "test": "test",
    "draft": "test",
    "system": "system",
}
_TYPES: dict[str, Type] = {"alert": "report", "update": "update", "cancel": "cancel"}
_GRADES = {
    "extreme": GRADES["cap_extreme"],
    "severe": GRADES["cap_severe"],
    "moderate": GRADES["cap_moderate"],
    "minor": msgspec.structs.replace(INFORMATION, severity="Minor"),
}
_UNKNOWN = msgspec.structs.replace(INFORMATION, severity="Unknown")
# Other countries' codes have 6 digits too, so only the scheme's name can say that one is Japan's.
_JAPANESE_SCHEME = re.compile("jis|0402|jma|市区?町村|地方公共団体", re.IGNORECASE)

# CAP's severity compares all kinds, as our rank does.
_SEVERITIES: dict[int, Severity] = {
    1: "Extreme",
    2: "Extreme",
    3: "Severe",
    4: "Severe",
    5: "Moderate",
}
_CATEGORIES = {
    "Geo": "tsunami tsunami_information early_warning earthquake landslide volcano eruption",
    "Met": "weather weather_summary river_flood tornado readings river_notice",
    "Safety": "order shelters temporary_stay",
    "Security": "civil_protection",
    "Infra": "power_cut",
}


def read(alert: xml.Element) -> Reading:
    own = xml.Section(alert)
    sender, sent = own.text("sender"), own.time("sent")
    identity = _document_id(sender, own.required("identifier"))
    status, message_type = own.choice("status", _STATUSES), own.choice("msgType", _TYPES)
    earlier = [] if message_type == "report" else _references(own.text("references"), sender)
    infos = xml.find_all(alert, "info")
    bare = Block(Wording("en", own.text("note") or own.text("identifier")), _UNKNOWN)
    said = tuple(map(_block, infos)) or (bare,)
    starts = (xml.Section(info).time_if_readable("effective") for info in infos)
    contents: dict[str, bytes] = {}
    attached = [
        attachments.read(
            xml.text(it, "resourceDesc"), xml.fields(it), xml.text(it, "derefUri"), contents
        )
        for it in xml.find_all(alert, "info/resource")
    ]
    document_id = earlier[0] if earlier else identity
    message = Message(
        distribution_id=f"{identity}-{revision_at(sent)}",
        document_id=document_id,
        revision=revision_at(sent),
        format="cap",
        status=status,
        type=message_type,
        kind="cap",
        category=KINDS["cap"].categories[0],
        sent=sent,
        issued=sent,
        reported=sent,
        lasts_until=max(filter(None, starts), default=None),
        sender=xml.text(alert, "info/senderName") or sender,
        title="",
        headline="",
        reason="" if message_type == "report" else own.text("note"),
        serial=len(earlier),
        blocks=said if len(said) > 1 else (),
        public=own.text("scope").lower() not in ("restricted", "private"),
        aliases=tuple(sorted({identity, *earlier} - {document_id})),
        attachments=tuple(dict.fromkeys(attached)),
    )
    return Reading(blocks.told_by(message, said), alert, contents)


def write(
    standing: Standing,
    wordings: Iterable[Wording],
    earlier: Sequence[Message],
    *,
    sender: str,
    town: str,
    area: str,
) -> xml.Element:
    """What the document means for this town. `earlier` are the revisions that it replaces."""
    message = standing.message
    alert = etree.Element(f"{{{NAMESPACE}}}{ROOT}", nsmap={None: NAMESPACE})
    _add(alert, "identifier", message.distribution_id)
    _add(alert, "sender", sender)
    _add(alert, "sent", message.issued)
    _add(alert, "status", message.status.capitalize())
    is_cancelled = standing.state == "cancelled"
    _add(alert, "msgType", "Cancel" if is_cancelled else "Update" if earlier else "Alert")
    _add(alert, "scope", "Public")
    _add(alert, "note", message.reason)
    references = (f"{sender},{it.distribution_id},{xml.format_time(it.issued)}" for it in earlier)
    _add(alert, "references", " ".join(references))
    for wording in wordings:
        info = _add(alert, "info")
        _write_info(info, standing, wording)
        place = _add(info, "area")
        _add(place, "areaDesc", town)
        geocode = _add(place, "geocode")
        _add(geocode, "valueName", _GEOCODE)
        _add(geocode, "value", area)
    return alert


def _add(parent: xml.Element, tag: str, value: str | datetime | None = None) -> xml.Element:
    return xml.add(parent, NAMESPACE, tag, value)


def _write_info(info: xml.Element, standing: Standing, wording: Wording) -> None:
    message, grade = standing.message, standing.grade
    is_over = standing.state in ("lifted", "cancelled")
    is_warning = not is_over and grade.rank in _SEVERITIES
    categories = (name for name, kinds in _CATEGORIES.items() if message.kind in kinds.split())
    _add(info, "language", wording.language)
    _add(info, "category", next(categories, "Other"))
    _add(info, "event", wording.title or "-")
    _add(info, "responseType", "AllClear" if standing.state == "lifted" else "")
    _add(info, "urgency", "Past" if is_over else "Immediate" if is_warning else "Unknown")
    _add(info, "severity", _SEVERITIES[grade.rank] if is_warning else "Minor")
    _add(info, "certainty", "Likely" if is_warning else "Unknown")
    _add(info, "effective", standing.start or "")
    _add(info, "expires", standing.end or "")
    _add(info, "senderName", message.sender)
    _add(info, "headline", wording.title)
    _add(info, "description", "\n".join(wording.details))
    _add(info, "instruction", wording.text)
    for attachment in message.attachments:
        resource = _add(info, "resource")
        _add(resource, "resourceDesc", attachment.name or "-")
        _add(resource, "mimeType", attachment.media_type or "application/octet-stream")
        _add(resource, "size", "" if attachment.size is None else str(attachment.size))
        _add(resource, "uri", _as_uri(attachment.uri))


def _as_uri(link: str) -> str:
    """Senders write links with spaces, brackets and stray marks, which the schema refuses."""
    path, mark, fragment = re.sub("%(?![0-9A-Fa-f]{2})", "%25", link).partition("#")
    return mark.join(quote(it, safe="%/:?@!$&'()*+,;=") for it in (path, fragment))


def _document_id(sender: str, identifier: str) -> str:
    return f"cap-{hashlib.sha256(f'{sender},{identifier}'.encode()).hexdigest()[:20]}"


def _references(text: str, own_sender: str) -> list[str]:
    """The oldest first. 1.1 and 1.2 write `sender,identifier,sent`, and 1.0 `identifier/sender`."""
    found = []
    for reference in re.sub(r",\s+", ",", text).split():
        match reference.strip(",").split(","):
            case [sender, identifier, *rest]:
                found.append((rest[:1], _document_id(sender, identifier)))
            case [alone]:
                identifier, _, sender = alone.rpartition("/")
                pair = (sender, identifier) if identifier else (own_sender, alone)
                found.append(([], _document_id(*pair)))
    return [document for _, document in sorted(found)]


def _grade(info: xml.Element) -> Grade:
    grade = _GRADES.get(xml.text(info, "severity").lower(), _UNKNOWN)
    responses = map(xml.all_text, xml.find_all(info, "responseType"))
    return grades.lift(grade) if "AllClear" in responses else grade


def _block(info: xml.Element) -> Block:
    own, grade = xml.Section(info), _grade(info)
    title = own.text("headline") or own.text("event") or own.text("category")
    details = tuple(filter(None, [own.text("description")]))
    regions = (
        Region("municipality", code, xml.text(area, "areaDesc"), grade)
        for area in xml.find_all(info, "area")
        for code in filter(None, map(_japanese_code, xml.find_all(area, "geocode")))
    )
    wording = Wording(own.text("language") or "en-US", title, own.text("instruction"), details)
    return Block(wording, grade, tuple(regions), own.optional_time("expires"))


def _japanese_code(geocode: xml.Element) -> str | None:
    scheme, value = xml.text(geocode, "valueName"), xml.text(geocode, "value")
    if not len(geocode):
        scheme, _, value = xml.all_text(geocode).partition("=")  # CAP 1.0
    if re.fullmatch("JP-[0-9]{2}", value):
        return f"{value[3:]}000"
    if not _JAPANESE_SCHEME.search(scheme) or not re.fullmatch("[0-9]{2}|[0-9]{5,7}", value):
        return None
    if len(value) != 6:
        return value.ljust(5, "0")
    # JMA's forecast areas have 6 digits and no check digit.
    return f"{value[:2]}000" if "jma" in scheme.lower() else areas.parse(value)
