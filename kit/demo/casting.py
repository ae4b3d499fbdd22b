"""Which town plays the story."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from kit.alerts import areas, grades, lifecycle, regions
from kit.alerts.locality import Locality
from kit.alerts.message import Message, Region
from kit.node.authoring import relaying
from kit.trust.roster import Town
from kit.words import Refusal


def town_for(alert: Path, own_area: str) -> tuple[Town, datetime | None]:
    """A town in the gravest area named, and a time to go back to if the message has expired."""
    message = relaying.read_first(alert)
    if (town := _gravest_town(message, own_area)) is None:
        raise Refusal("demo.no_warning").about(alert)
    now = datetime.now(UTC)
    locality = Locality(town.area, town.tsunami_regions, town.quake_regions)
    for at in (now, message.reported):
        if lifecycle.judge([replace(message, issued=at)], locality, at)[0].state == "in_force":
            return town, None if at is now else at
    raise Refusal("demo.no_warning").about(alert)


def _gravest_town(message: Message, own_area: str) -> Town | None:
    if message.regions is None or all(it.scheme == "local" for it in message.regions):
        area = next((it for it in message.areas if it != areas.WHOLE_COUNTRY), own_area)
        return Town("デモの町", area)
    for region in sorted(message.regions, key=lambda region: grades.gravity(region.grade)):
        if not region.grade.lifted and (town := _town_in(region)):
            return town
    return None


def _town_in(region: Region) -> Town | None:
    name, codes = f"{region.name}の町（デモ）", (region.code,)
    if region.scheme == "tsunami" and (area := regions.prefecture_of_coast(region.code)):
        return Town(name, area, tsunami_regions=codes)
    if region.scheme == "quake" and (area := regions.prefecture_of_quake_region(region.code)):
        return Town(name, area, quake_regions=codes)
    if region.scheme == "municipality" and re.match(
        "(0[1-9]|[1-3][0-9]|4[0-7])[0-9]{3}", region.code
    ):
        return Town(f"{region.name}（デモ）", areas.with_check_digit(region.code[:5]))
    return None
