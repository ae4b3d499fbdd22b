"""Telegrams of the Japan Meteorological Agency."""

import hashlib
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from kit.alerts import tsunami
from kit.alerts import xmlfile as xml
from kit.alerts.message import (
    INFORMATION,
    MAX_REVISION,
    TSUNAMI_FORECAST,
    Message,
    Region,
    Status,
    Type,
)
from kit.words import Refusal

# A revision is the telegram's time in seconds from here, so every reader orders them alike.
_REVISION_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)

_STATUSES: dict[str, Status] = {"通常": "actual", "訓練": "exercise", "試験": "test"}
_TYPES: dict[str, Type] = {"発表": "report", "遅延": "report", "訂正": "update", "取消": "cancel"}


@dataclass(frozen=True)
class _Kind:
    key: str
    category: str
    items: str  # where its body lists regions


_WARNINGS = _Kind("tsunami", TSUNAMI_FORECAST, "Forecast")
# By Control/Title, less the "a" that marks the layout in use since 2013.
_KINDS = {
    "津波警報・注意報・予報": _WARNINGS,
    "津波情報": _Kind("tsunami-information", "TsunamiInformation", "Forecast"),
    "沖合の津波観測に関する情報": _Kind(
        "tsunami-offshore", "TsunamiObservationsAtOffshoreGauges", "Estimation"
    ),
}


def is_telegram(element: xml.Element) -> bool:
    return xml.name(element) == "Report" and xml.find(element, "Control/Status") is not None


def read(report: xml.Element) -> Message:
    title = xml.required(report, "Control/Title")
    kind = _KINDS.get(title.removesuffix("a"))
    if kind is None:
        raise Refusal("alert.other_telegram", title=title)
    status = xml.choice(report, "Control/Status", _STATUSES)
    message_type = xml.choice(report, "Head/InfoType", _TYPES)
    sent = xml.time(report, "Control/DateTime")
    event = xml.required(report, "Head/EventID").split()[0]
    if not re.fullmatch("[0-9A-Za-z_-]{1,64}", event):
        raise Refusal("alert.bad_value", element="Head/EventID", value=event)
    serial = xml.text(report, "Head/Serial")
    return Message(
        distribution_id=_fingerprint(report),
        document_id=_document_id(kind, status, event),
        revision=min(max(1, (sent - _REVISION_EPOCH) // timedelta(seconds=1)), MAX_REVISION),
        format="jma",
        status=status,
        type=message_type,
        category=kind.category,
        sent=sent,
        issued=sent,
        reported=xml.optional_time(report, "Head/ReportDateTime") or sent,
        valid_until=xml.optional_time(report, "Head/ValidDateTime"),
        sender=xml.text(report, "Control/PublishingOffice"),
        title=xml.text(report, "Head/Title") or title,
        headline=xml.text(report, "Head/Headline/Text"),
        text=xml.text(report, "Body/Comments/WarningComment/Text"),
        reason=xml.text(report, "Body/Text") if message_type != "report" else "",
        serial=int(serial) if re.fullmatch("[0-9]{1,9}", serial) else 0,
        regions=() if message_type == "cancel" else _regions(report, kind),
        follows=None if kind is _WARNINGS else _document_id(_WARNINGS, status, event),
    )


def _document_id(kind: _Kind, status: Status, event: str) -> str:
    # The status is in the key so that a drill can never replace a real warning.
    return f"jma-{kind.key}-{status}-{event}"


def _regions(report: xml.Element, kind: _Kind) -> tuple[Region, ...] | None:
    path = f"Body/Tsunami/{kind.items}/Item"
    items = xml.find_all(report, path)
    if kind is not _WARNINGS:
        # These repeat the warning's codes beside their observations, but never set its state.
        named = [(xml.text(item, "Area/Code"), xml.text(item, "Area/Name")) for item in items]
        return tuple(Region(code, name, INFORMATION) for code, name in named if code) or None
    if not items:
        # Read as it stands, a telegram that lost its list would lift the warning everywhere.
        raise Refusal("alert.missing", element=path)
    return tuple(
        Region(
            xml.required(item, "Area/Code"),
            xml.text(item, "Area/Name"),
            tsunami.grade(xml.required(item, "Category/Kind/Code")),
        )
        for item in items
    )


def _fingerprint(report: xml.Element) -> str:
    """The same for one telegram however it was saved."""
    return hashlib.sha256(" ".join(" ".join(report.itertext()).split()).encode()).hexdigest()
