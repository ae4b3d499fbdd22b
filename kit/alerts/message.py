"""A message, whatever format it came in."""

from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Literal

JST = timezone(timedelta(hours=9))
MAX_REVISION = 2**31 - 1

Format = Literal["edxl", "jma"]
Status = Literal["actual", "exercise", "test", "system"]
Type = Literal["report", "update", "cancel"]
Severity = Literal["Extreme", "MoreSevere", "Severe", "Moderate", "Minor", "None", "Unknown"]

NOTICE = "GeneralInformation"
TSUNAMI_FORECAST = "TsunamiForecast"


@dataclass(frozen=True)
class Grade:
    """How grave a message is, in one place."""

    name: str
    severity: Severity  # compares messages of one kind
    rank: int  # compares all kinds; 1 is the gravest
    level: int | None = None  # Japan's alert level, 1 to 5
    lifted: bool = False


INFORMATION = Grade("information", "None", rank=6)


@dataclass(frozen=True)
class Region:
    """What a message says of one tsunami forecast region."""

    code: str
    name: str
    grade: Grade


@dataclass(frozen=True, kw_only=True)
class Message:
    """One revision of a document."""

    distribution_id: str
    document_id: str
    revision: int
    format: Format
    status: Status
    type: Type
    category: str  # L-Alert's name for the kind
    sent: datetime  # by its author; for a JMA telegram, the telegram's own time
    issued: datetime  # in its envelope, if it has one
    reported: datetime  # its life counts from this
    valid_until: datetime | None = None
    sender: str = ""
    title: str
    headline: str
    text: str = ""
    reason: str = ""  # for a correction or a cancellation
    serial: int = 0
    grade: Grade = INFORMATION  # where it names no regions
    areas: tuple[str, ...] = ()  # JIS X 0402 codes; none means anywhere
    regions: tuple[Region, ...] | None = None  # None: it does not speak of regions
    follows: str | None = None  # the document that it only adds detail to
