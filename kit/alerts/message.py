"""A message, whatever format it came in."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone
from typing import Literal

import msgspec

from kit.alerts.grades import INFORMATION, Grade

JST = timezone(timedelta(hours=9))
MAX_REVISION = 2**31 - 1
JMA_PREFIX = "jma-"  # of the IDs that we give to its documents
STOP = "0"  # as the medium that a recipient is to play
# L-Alert leaves it to each town when to call a shelter crowded.
_CROWDED = 0.8
_REVISION_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)

Format = Literal["edxl", "jma", "cap"]
Status = Literal["actual", "exercise", "test", "system"]
Type = Literal["report", "update", "cancel"]
# Whose code a region has. A `local` one is a district or a shelter of the message's own area.
Scheme = Literal["tsunami", "quake", "municipality", "local"]
Arrival = Literal["", "imminent", "arriving", "arrived"]


class Crowd(msgspec.Struct, frozen=True, omit_defaults=True):
    """Who is in a shelter. Unknown is not zero."""

    heads: int | None = None
    households: int | None = None
    capacity: int | None = None
    called_crowded: bool | None = None  # the sender's word, where the figures do not bear it out

    @property
    def is_full(self) -> bool:
        return bool(self.capacity and (self.heads or 0) >= self.capacity)

    @property
    def is_crowded(self) -> bool | None:
        if self.called_crowded is not None or self.heads is None or not self.capacity:
            return self.called_crowded
        return self.heads >= self.capacity * _CROWDED


class Region(msgspec.Struct, frozen=True, omit_defaults=True):
    """What a message says of one hazard in one place."""

    scheme: Scheme
    code: str
    name: str
    grade: Grade
    hazard: str = ""  # a key of the phrasebook
    topics: tuple[str, ...] = ()  # regions that share one speak of the same thing
    kana: str = ""
    at: datetime | None = None  # a tsunami's first wave; when a district or a shelter changed
    arrival: Arrival = ""  # given in place of a time
    height: str = ""  # of a tsunami: metres such as "3" or "10+", or "high" or "huge"
    intensity: str = ""  # on JMA's scale, such as "5-"
    crowd: Crowd | None = None


class Wording(msgspec.Struct, frozen=True):
    """A message in one language."""

    language: str  # BCP 47
    title: str
    text: str = ""  # what to do, or what is announced
    details: tuple[str, ...] = ()
    untranslated: str = ""  # free text that is not in this language


class Block(msgspec.Struct, frozen=True):
    """One `info` of a CAP alert."""

    wording: Wording
    grade: Grade
    regions: tuple[Region, ...] = ()
    end: datetime | None = None


class Attachment(msgspec.Struct, frozen=True):
    name: str
    media_type: str
    size: int | None = None
    sha256: str = ""  # empty for a link to something that we were not given
    uri: str = ""
    media_id: str = ""
    language: str = ""
    is_map: bool = False


class Recipient(msgspec.Struct, frozen=True, omit_defaults=True, rename="camel"):
    """The FDMA's recipient descriptor: what one class of device does."""

    device_class: str
    consumer_descriptor_id: str | None = None
    wake_up: bool | None = None
    action: str | None = None
    valid_date_time: datetime | None = None
    reproduction_class: tuple[str, ...] = ()
    reproduction_time: float | None = None
    reproduction_count: int | None = None
    reproduction_speed: float | None = None
    reproduction_volume: int | None = None
    reproduction_date_time: datetime | None = None
    reproduction_repeat: str | None = None
    store_operation: str | None = None
    reproduction_media: tuple[str, ...] = ()
    reproduction_type: str | None = None
    reproduction_version: str | None = None
    report: bool | None = None


class Consumer(msgspec.Struct, frozen=True, omit_defaults=True, rename="camel"):
    """The FDMA's consumer descriptor: for whom."""

    id: str
    group_ids: tuple[str, ...] = ()
    area_codes: tuple[str, ...] = ()
    consumer_class: str | None = None
    receptor: str | None = msgspec.field(default=None, name="Receptor")


class Task(msgspec.Struct, frozen=True):
    operation: str = ""
    report: str = ""
    objects: tuple[str, ...] = ()


class Operation(msgspec.Struct, frozen=True):
    """An operation request: tasks to run in order."""

    consumers: tuple[str, ...]
    tasks: tuple[Task, ...]


@dataclass(frozen=True, kw_only=True)
class Message:
    """One revision of a document."""

    distribution_id: str
    document_id: str
    revision: int
    format: Format
    status: Status
    type: Type
    kind: str  # a key of kinds.KINDS
    category: str = ""  # L-Alert's name for the kind
    sent: datetime  # by its author; for a JMA telegram, the telegram's own time
    issued: datetime  # in its envelope, if it has one
    reported: datetime  # its life counts from this
    created: datetime | None = None  # when its document began, if it says
    valid_until: datetime | None = None
    lasts_until: datetime | None = None  # a later time to count from: an event's end, say
    sender: str = ""
    language: str = "ja"
    title: str
    headline: str
    text: str = ""
    markup: str = ""  # the text again, with the tags that L-Alert allows, if it has any
    text_level: int | None = None  # the one alert level that the text speaks of
    reason: str = ""  # for a correction or a cancellation
    cause: str = ""  # the disaster that an order is for
    serial: int = 0
    grade: Grade = INFORMATION  # where it names no regions
    areas: tuple[str, ...] = ()  # JIS X 0402 codes; none means anywhere
    regions: tuple[Region, ...] | None = None  # None: it does not speak of regions
    is_partial: bool = False  # a place that it leaves out keeps what it had
    blocks: tuple[Block, ...] = ()  # if it says several things
    public: bool = True

    aliases: tuple[str, ...] = ()  # other IDs that its document goes by
    follows: str | None = None  # the document that it only adds detail to
    revokes: str | None = None
    revoked_at: datetime | None = None
    digest: str = ""  # the same for one telegram, however it was saved and whoever wraps it
    series: str = ""  # JMA tells one event in several series of telegram
    preference: int = 0  # of those, the highest is shown
    office: str = ""
    outdates: tuple[str, ...] = ()  # other series, whose earlier telegrams it tells anew
    hazards: tuple[str, ...] = ()  # all that its series speaks of; none means any

    wordings: tuple[Wording, ...] = ()
    attachments: tuple[Attachment, ...] = ()
    recipients: tuple[Recipient, ...] = ()
    consumers: tuple[Consumer, ...] = ()
    operations: tuple[Operation, ...] = ()
    form: str = ""  # what HQ filled in to write it, as JSON

    prefecture: str = ""  # the ID of the HQ that signed it, if that is not the town's own
    arrival: int = field(default=0, compare=False)  # its place among those that a node has kept

    @property
    def is_drill(self) -> bool:
        return self.status in ("exercise", "test")


def revision_at(sent: datetime) -> int:
    """For formats that number no revisions. Every reader gets the same, with nothing stored."""
    return min(max(1, (sent - _REVISION_EPOCH) // timedelta(seconds=1)), MAX_REVISION)
