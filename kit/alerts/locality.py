"""Where a node is and whom it serves, and so which messages speak to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

import msgspec

from kit.alerts import areas, grades, regions
from kit.alerts.grades import Grade
from kit.alerts.message import Consumer, Message, Recipient, Region

SIGNAGE = "publicSignage"


@dataclass(frozen=True)
class Audience:
    districts: frozenset[str]
    groups: frozenset[str]  # its own node ID is one


@dataclass(frozen=True)
class Locality:
    area: str
    tsunami_regions: tuple[str, ...] = ()
    quake_regions: tuple[str, ...] = ()
    audience: Audience | None = None  # None: the whole town, as HQ and a ferry see it
    ranks: Mapping[str, int] = field(default_factory=dict)  # the town's changes, by grade

    @property
    def is_prefecture(self) -> bool:
        return areas.is_prefecture(self.area)

    def holds(self, region: Region) -> bool:
        # With no region stated, a needless warning costs less than a missed one.
        match region.scheme:
            case "tsunami":
                return region.code in (self.tsunami_regions or regions.coasts_near(self.area))
            case "quake":
                return region.code in (self.quake_regions or regions.quake_regions_near(self.area))
            case "municipality":
                return areas.overlap(region.code, self.area)
        return True

    def narrow(self, message: Message) -> Message:
        """Without the regions of other places."""
        if not message.regions:
            return message
        return replace(message, regions=tuple(filter(self.holds, message.regions)))

    def regions_of(self, message: Message) -> tuple[Region, ...]:
        """Ours, the gravest first."""
        ours = filter(self.holds, message.regions or ())
        return tuple(sorted(ours, key=lambda region: grades.gravity(region.grade)))

    def grade_of(self, message: Message) -> Grade | None:
        """None if the message does not speak to this place."""
        in_area = not message.areas or any(areas.overlap(it, self.area) for it in message.areas)
        if not (message.public and in_area and self.is_addressed(message)):
            return None
        if message.regions is None:
            return message.grade
        return next((region.grade for region in self.regions_of(message)), None)

    def ranked(self, grade: Grade) -> Grade:
        if grade.lifted or grade.name not in self.ranks:
            return grade
        return msgspec.structs.replace(grade, rank=self.ranks[grade.name])

    def recipient(self, message: Message, device_class: str) -> Recipient | None:
        """The descriptor that a device of this class obeys here."""
        for recipient in message.recipients:
            if recipient.device_class == device_class and self._obeys(recipient, message):
                return recipient
        return None

    def start_of(self, message: Message) -> datetime | None:
        signage = self.recipient(message, SIGNAGE)
        return signage.reproduction_date_time if signage else None

    def is_addressed(self, message: Message) -> bool:
        return not message.recipients or any(self._obeys(it, message) for it in message.recipients)

    def _obeys(self, recipient: Recipient, message: Message) -> bool:
        named = [it for it in message.consumers if it.id == recipient.consumer_descriptor_id]
        return not named or any(map(self._serves, named))

    def _serves(self, consumer: Consumer) -> bool:
        if self.audience is None or not (consumer.group_ids or consumer.area_codes):
            return True
        town = self.area[:5]
        own = {prefix + code for code in self.audience.districts for prefix in ("", town)}
        return bool(
            self.audience.groups.intersection(consumer.group_ids)
            or {town, self.area, *own}.intersection(consumer.area_codes)
        )
