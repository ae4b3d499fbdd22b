"""A message as it was found in a file, with what HQ needs to pass it on."""

from dataclasses import dataclass, field

from kit.alerts import xmlfile as xml
from kit.alerts.message import Message


@dataclass(frozen=True)
class Reading:
    message: Message
    report: xml.Element  # a JMA or PCXML report, or a CAP alert
    contents: dict[str, bytes] = field(default_factory=dict)  # of attachments, by SHA-256
