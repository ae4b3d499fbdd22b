"""Messages as the commands print them."""

import msgspec

from kit.alerts.message import Message, Region
from kit.alerts.phrasebook import LANGUAGES
from kit.cli.console import Console
from kit.node.messaging.in_force import Alert

_PLAIN = (
    "document_id revision format status type kind category sent sender title headline text reason"
)
_PARTS = ("attachments", "recipients", "consumers", "operations")


def title(console: Console, alert: Alert) -> str:
    """What it means here, and never a drill without its mark."""
    return alert.wording(console.language).title


def message_json(message: Message) -> dict[str, object]:
    return {
        **{field: getattr(message, field) for field in _PLAIN.split()},
        "areas": message.areas,
        "regions": [_region_json(region) for region in message.regions or ()],
        "languages": msgspec.to_builtins(message.wordings),
        **{part: msgspec.to_builtins(getattr(message, part)) for part in _PARTS},
    }


def alert_json(alert: Alert) -> dict[str, object]:
    return message_json(alert.message) | {
        "regions": [_region_json(region) for region in alert.regions],
        "languages": msgspec.to_builtins([alert.wording(language) for language in LANGUAGES]),
        "severity": alert.grade.severity,
        "level": alert.grade.level,
        "rank": alert.grade.rank,
        "state": alert.state,
        "starts": alert.start,
        "ends": alert.end,
        "via": alert.via,
    }


def _region_json(region: Region) -> dict[str, object]:
    grade = region.grade
    figures = ("hazard", "at", "arrival", "height", "intensity")
    return {
        "scheme": region.scheme,
        "code": region.code,
        "name": region.name,
        "grade": grade.name,
        "severity": grade.severity,
        "level": grade.level,
        "lifted": grade.lifted,
        **{figure: getattr(region, figure) or None for figure in figures},
    }
