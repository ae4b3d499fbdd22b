"""The Common Alerting Protocol: 1.0 to 1.2 read leniently, and 1.2 written strictly."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime

import msgspec
from lxml import etree

from kit.alerts import areas, attachments, grades
from kit.alerts import xmlfile as xml
from kit.alerts.grades import GRADES, INFORMATION, Grade, Severity
from kit.alerts.kinds import KINDS
from kit.alerts.message import Message, Region, Status, Type, Wording, revision_at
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
    infos = sorted(xml.find_all(alert, "info"), key=lambda info: grades.gravity(_grade(info)))
    wordings = _wordings(infos) or (Wording("en", own.text("note") or own.text("identifier")),)
    first = next((it for it in wordings if it.language.lower().startswith("ja")), wordings[0])
    ends = [xml.Section(info).optional_time("expires") for info in infos]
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
        valid_until=max(filter(None, ends)) if ends and all(ends) else None,
        sender=xml.text(alert, "info/senderName") or sender,
        language=first.language,
        title=first.title,
        headline=first.title,
        text="\n".join(filter(None, (first.text, *first.details))),
        reason="" if message_type == "report" else own.text("note"),
        serial=len(earlier),
        grade=_grade(infos[0]) if infos else _UNKNOWN,
        regions=_regions(infos),
        public=own.text("scope").lower() not in ("restricted", "private"),
        aliases=tuple(sorted({identity, *earlier} - {document_id})),
        wordings=wordings,
        attachments=tuple(dict.fromkeys(attached)),
    )
    return Reading(message, alert, contents)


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
    _add(info, "event", wording.title)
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
        _add(resource, "uri", attachment.uri)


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


def _wordings(infos: list[xml.Element]) -> tuple[Wording, ...]:
    """One for each language. Where several infos share one, the gravest leads."""
    by_language = defaultdict(list)
    for info in map(xml.Section, infos):
        by_language[info.text("language") or "en-US"].append(info)
    wordings = []
    for language, (first, *rest) in by_language.items():
        title = first.text("headline") or first.text("event") or first.text("category")
        others = (
            it.text(part) for it in rest for part in ("headline", "instruction", "description")
        )
        details = dict.fromkeys(filter(None, (first.text("description"), *others)))
        wordings.append(Wording(language, title, first.text("instruction"), tuple(details)))
    return tuple(wordings)


def _regions(infos: list[xml.Element]) -> tuple[Region, ...] | None:
    """None with no Japanese area code: then it is for the town whose HQ imports it."""
    regions = [
        Region("municipality", code, xml.text(area, "areaDesc"), _grade(info))
        for info in infos
        for area in xml.find_all(info, "area")
        for code in filter(None, map(_japanese_code, xml.find_all(area, "geocode")))
    ]
    return tuple(dict.fromkeys(regions)) or None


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
