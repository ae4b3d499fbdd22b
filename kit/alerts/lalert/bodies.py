"""PCXML bodies. Each kind's reader stands beside its writer, if HQ writes that kind."""

import html
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import msgspec
from lxml import etree

from kit.alerts import grades, orders
from kit.alerts import xmlfile as xml
from kit.alerts.grades import GRADES, INFORMATION, Grade, Severity
from kit.alerts.kinds import KINDS
from kit.alerts.lalert import descriptions
from kit.alerts.lalert import namespaces as ns
from kit.alerts.message import Crowd, Message, Region
from kit.alerts.orders import WHOLE_AREA
from kit.words import Refusal, typed

_NOTICE_SEVERITIES: dict[str, Severity] = {
    "Alert": "Extreme",
    "Disaster": "Severe",
    "Notice": "Moderate",
    "Accident": "Minor",
}
# The guide's tables for the other standing kinds are not at hand, so these words decide.
_GOING_ON = {"開設", "常設", "設置", "停電", "停電中", "発生", "発令", "発表"}
_OVER = {"閉鎖", "未開設", "解散", "廃止", "復旧", "復旧済", "解除"}
_IS_CROWDED = {"混雑": True, "空き": False}
_PROSE = ("Description", "Content", "Message", "Text", "ComplementaryInfo")


def read(body: xml.Element, message: Message) -> Message:
    return _READERS.get(message.kind, _read_any)(body, message)


def write(report: xml.Element, message: Message, town: str, area: str) -> None:
    kind = "notice" if message.kind == "cap" else message.kind
    if kind in _WRITERS:
        namespace = ns.BODIES[kind]
        tag = f"{{{namespace}}}{KINDS[kind].categories[0]}"
        _WRITERS[kind](
            etree.SubElement(report, tag, nsmap={"body": namespace}), message, town, area
        )


def _add(parent: xml.Element, tag: str, value: str | None = None) -> xml.Element:
    return xml.add(parent, etree.QName(parent).namespace or "", tag, value)


def _add_location(parent: xml.Element, region: Region, area: str) -> None:
    location = _add(parent, "Location")
    xml.add(location, ns.COMMONS, "areaName", region.name)
    xml.add(location, ns.COMMONS, "areaNameKana", region.kana)
    xml.add(location, ns.COMMONS, "jisX0402", area)


def _read_order(body: xml.Element, message: Message) -> Message:
    regions, headline = [], message.headline
    cause = xml.text(body, "Disaster/DisasterName")
    for detail in xml.find_all(body, "Detail"):
        own = xml.Section(detail)
        sort = orders.todays_sort(own.text("Sort"))
        if sort != own.text("Sort"):
            headline = headline.replace(own.text("Sort"), sort)
        # Senders from before alert levels state none, and today's words imply them.
        levelled = bool(re.search("[3-5]", typed.half_width(own.text("AlertLevel"))))
        levelled = levelled or not re.search("津波|地震", cause + xml.text(body, "Reason"))
        for area in xml.find_all(detail, "Areas/Area") or [detail]:
            region = orders.region(
                xml.text(area, "Location/areaName") or WHOLE_AREA,
                orders.grade_of_sort(sort),
                lifted=own.text("IssueOrLift") == "解除",
                levelled=levelled,
            )
            kana, at = (
                xml.text(area, "Location/areaNameKana"),
                xml.Section(area).time_if_readable("DateTime"),
            )
            regions.append(msgspec.structs.replace(region, kana=kana, at=at))
    words = (xml.text(body, part) for part in ("Reason", "Guideline", "ComplementaryInfo"))
    # With no details, only the title can say that it is over.
    unspecified, is_over = GRADES["order_unspecified"], "解除" in message.title
    return replace(
        message,
        headline=headline,
        cause=cause,
        text="\n".join(filter(None, words)),
        grade=grades.lift(unspecified) if is_over and "発令" not in message.title else unspecified,
        regions=tuple(regions) or None,
    )


def _write_order(body: xml.Element, message: Message, _: str, area: str) -> None:
    regions = message.regions or ()
    xml.add(_add(body, "Disaster"), ns.PCXML_PARTS, "DisasterName", message.cause or message.title)
    _add(body, "ComplementaryInfo", message.text)
    details: dict[Grade, list[Region]] = defaultdict(list)
    for region in regions:
        details[region.grade].append(region)
    for grade, listed in details.items():
        detail = _add(body, "Detail")
        _add(detail, "AlertLevel", f"警戒レベル{grade.level}" if grade.level else "")
        _add(detail, "Sort", orders.sort_of(grade))
        _add(detail, "IssueOrLift", "解除" if grade.lifted else "発令")
        areas = _add(detail, "Areas")
        for region in listed:
            element = _add(areas, "Area")
            _add_location(element, region, area)
            xml.add(element, ns.BODIES["order"], "DateTime", region.at or message.reported)


def _read_shelters(body: xml.Element, message: Message) -> Message:
    regions = []
    for shelter in xml.find_all(body, "Informations/Information"):
        own = xml.Section(shelter)
        if own.text("Sort") in ("未開設", "不明"):
            continue
        is_full = own.text("Status") == "定員一杯"
        name = "closed" if own.text("Sort") == "閉鎖" else "full" if is_full else "open"
        regions.append(
            Region(
                "local",
                "",
                xml.text(shelter, "Location/areaName"),
                GRADES[f"shelter_{name}"],
                kana=xml.text(shelter, "Location/areaNameKana"),
                at=own.time_if_readable("CheckedDateTime"),
                crowd=_read_crowd(shelter),
            )
        )
    if not regions:
        # Closed shelters leave the list after a day, and the last of them leaves it empty.
        message, is_over = _read_any(body, message), xml.text(body, "TotalNumberOfShelter") == "0"
        return replace(message, grade=grades.lift(INFORMATION)) if is_over else message
    return replace(message, regions=tuple(regions), text=xml.text(body, "ComplementaryInfo"))


def _write_shelters(body: xml.Element, message: Message, _: str, area: str) -> None:
    regions = message.regions or ()
    _add(body, "ComplementaryInfo", message.text)
    listed = _add(body, "Informations")
    for region in regions:
        shelter = _add(listed, "Information")
        _add_location(shelter, region, area)
        _add(shelter, "Type", "避難所")
        _add(shelter, "Sort", "閉鎖" if region.grade.lifted else "開設")
        crowd = region.crowd or Crowd()
        _add_number(shelter, "Capacity", crowd.capacity)
        _add(shelter, "Status", _shelter_status(region.grade.name, crowd))
        _add_crowds(shelter, "NumberOf", [crowd])
        xml.add(shelter, ns.BODIES["shelters"], "CheckedDateTime", region.at or message.reported)
    crowds = [region.crowd or Crowd() for region in regions if not region.grade.lifted]
    _add_number(body, "TotalNumberOfShelter", len(crowds))
    _add_crowds(body, "TotalNumber", crowds)


def _shelter_status(grade: str, crowd: Crowd) -> str:
    if grade != "shelter_open":
        return "定員一杯" if grade == "shelter_full" else ""
    return next((word for word, it in _IS_CROWDED.items() if it == crowd.is_crowded), "不明")


def _add_crowds(parent: xml.Element, tag: str, crowds: list[Crowd]) -> None:
    """A sum with an unknown part is unknown."""
    heads = [it.heads for it in crowds if it.heads is not None]
    households = [it.households for it in crowds if it.households is not None]
    if crowds and len(heads) == len(crowds):
        total = _add(parent, tag)
        _add_number(total, "HeadCount", sum(heads))
        _add_number(
            total, "Households", sum(households) if len(households) == len(crowds) else None
        )


def _add_number(parent: xml.Element, tag: str, number: int | None) -> None:
    _add(parent, tag, "" if number is None else str(number))


def _read_crowd(shelter: xml.Element) -> Crowd | None:
    paths = ("NumberOf/HeadCount", "NumberOf/Households", "Capacity")
    texts = (xml.text(shelter, path) for path in paths)
    heads, households, capacity = (
        int(it) if re.fullmatch("[0-9]{1,9}", it) else None for it in texts
    )
    crowd = Crowd(heads, households, capacity)
    if (called := _IS_CROWDED.get(xml.text(shelter, "Status"))) != crowd.is_crowded:
        crowd = Crowd(heads, households, capacity, called)
    return None if crowd == Crowd() else crowd


def _read_notice(body: xml.Element, message: Message) -> Message:
    severity = _NOTICE_SEVERITIES.get(xml.text(body, "DisasterInformationType"), "None")
    grade = msgspec.structs.replace(INFORMATION, severity=severity)
    description = xml.find(body, "Description")
    if description is None:
        return replace(_read_any(body, message), grade=grade)
    text, markup = descriptions.plain(description), descriptions.markup(description)
    return replace(message, grade=grade, text=text, markup=markup)


def _write_notice(body: xml.Element, message: Message, _: str, __: str) -> None:
    types = {severity: name for name, severity in _NOTICE_SEVERITIES.items()}
    _add(body, "DisasterInformationType", types.get(message.grade.severity, "Ordinary"))
    _add(body, "Category", "広報")
    _add(body, "Title", message.title)
    # Readers take this for HTML, so what staff typed is escaped, and stays text.
    text = html.escape(message.text or message.headline, quote=False)
    _add(body, "Description", text.replace("\n", "<br/>"))


def _read_civil_protection(body: xml.Element, message: Message) -> Message:
    is_nationwide = xml.text(body, ".//WholeLandType") == "全土"
    return replace(
        message,
        grade=GRADES["civil_protection"],
        title=xml.text(body, ".//Title") or message.title,
        text=xml.text(body, ".//Content"),
        areas=() if is_nationwide else message.areas,
    )


def _write_civil_protection(body: xml.Element, message: Message, town: str, _: str) -> None:
    contents = _add(body, "Contents")
    xml.add(contents, ns.BODIES["civil_protection"], "DateTime", message.reported)
    _add(contents, "Content", message.headline)
    _add(contents, "WholeLandType", "全土ではない")
    _add(contents, "TargetAreaMunicipalities", town)
    _add(contents, "Title", message.title)


def _read_revocation(body: xml.Element, message: Message) -> Message:
    if not (target := xml.text(body, "documentID")):
        raise Refusal("alert.missing", element="DocumentRevocation/documentID")
    return replace(
        message,
        revokes=target,
        revoked_at=xml.Section(body).time_if_readable("dateTimeRevoked"),
        reason=xml.text(body, "description"),
        areas=(),
    )


def _write_revocation(body: xml.Element, message: Message, _: str, __: str) -> None:
    xml.add(body, ns.BODIES["revocation"], "dateTimeRevoked", message.revoked_at or message.sent)
    _add(body, "documentID", message.revokes)
    _add(body, "description", message.reason)


def _read_event(body: xml.Element, message: Message) -> Message:
    """An event's life counts from its end."""
    ends = [
        xml.parse_time(text, xml.name(element))
        for element in body.iter("{*}*")
        if re.match("End|To$", xml.name(element))
        and re.match("[0-9]{4}-[0-9]{2}-[0-9]{2}", text := (element.text or "").strip())
    ]
    return replace(_read_any(body, message), lasts_until=max(ends, default=None))


def _read_any(body: xml.Element, message: Message) -> Message:
    leaves = [element for element in body.iter("{*}*") if xml.name(element) in _PROSE]
    prose = dict.fromkeys(filter(None, map(descriptions.plain, leaves)))
    words = {(element.text or "").strip() for element in body.iter("{*}*")}
    is_over = KINDS[message.kind].life.until_lifted and words & _OVER and not words & _GOING_ON
    grade = grades.lift(INFORMATION) if is_over else INFORMATION
    return replace(message, text="\n".join(prose), grade=grade)


_READERS: dict[str, Callable[[xml.Element, Message], Message]] = {
    "order": _read_order,
    "shelters": _read_shelters,
    "temporary_stay": _read_shelters,
    "notice": _read_notice,
    "civil_protection": _read_civil_protection,
    "revocation": _read_revocation,
    "event": _read_event,
}
_WRITERS: dict[str, Callable[[xml.Element, Message, str, str], None]] = {
    "order": _write_order,
    "shelters": _write_shelters,
    "notice": _write_notice,
    "civil_protection": _write_civil_protection,
    "revocation": _write_revocation,
}
