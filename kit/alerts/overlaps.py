"""How one document changes what another means."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

import msgspec

from kit.alerts import areas, copies, grades
from kit.alerts.locality import Locality
from kit.alerts.message import Message, Region
from kit.alerts.orders import WHOLE_AREA
from kit.alerts.standing import Standing

# Telegrams further apart than this are not twins: the later one knows better.
_TWIN_SPAN = timedelta(minutes=10)
_INTENSITIES = {it: step for step, it in enumerate(("", *"1234", "5-", "5+", "6-", "6+", "7"))}
_OURS = ("in_force", "lifted", "expired")


def resolve(standings: list[Standing], locality: Locality) -> list[Standing]:
    rules: tuple[Callable[[list[Standing]], list[Standing]], ...] = (
        _end_followers,
        partial(_drop_outdated, locality),
        partial(_replace_civil_protection, locality),
        _hold_back_all_clears,
        _note_other_orders,
        _tell_once,
    )
    by_status = defaultdict(list)
    for standing in standings:
        by_status[standing.message.status].append(standing)
    resolved = []
    # Each status apart, so that no drill hides something real.
    for peers in by_status.values():
        for rule in rules:
            peers = rule(peers)
        resolved += peers
    return resolved


def is_covered(district: Region, live: Iterable[Region]) -> bool:
    return any(it.name in (district.name, WHOLE_AREA) for it in live)


def ordered_among(districts: Sequence[Region], live: Sequence[Region]) -> tuple[Region, ...]:
    """Where an order still stands, of those districts that are lifted."""
    lifted = [it for it in districts if it.grade.lifted]
    if any(it.name == WHOLE_AREA for it in lifted):
        return tuple(live)
    return tuple(it for it in lifted if is_covered(it, live))


def _note_other_orders(standings: list[Standing]) -> list[Standing]:
    """A flood order's lift must not send home someone who is under a landslide order."""
    orders = [it for it in standings if it.message.kind == "order" and it.state == "in_force"]

    def noted(standing: Standing) -> Standing:
        if standing.message.kind != "order":
            return standing
        others = (region for it in orders if it is not standing for region in it.regions)
        live = [it for it in others if not it.grade.lifted]
        freed = standing.regions
        if standing.state == "cancelled":
            freed = tuple(msgspec.structs.replace(it, grade=grades.lift(it.grade)) for it in freed)
        return replace(standing, still_ordered=ordered_among(freed, live))

    return list(map(noted, standings))


def _end_followers(standings: list[Standing]) -> list[Standing]:
    """Tsunami observations never outlast their warning."""
    over = {it.message.document_id for it in standings if it.state in ("lifted", "cancelled")}
    return [
        replace(it, state="lifted", grade=grades.lift(it.grade), on_screen=False)
        if it.state == "in_force" and it.message.follows in over
        else it
        for it in standings
    ]


def _drop_outdated(locality: Locality, standings: list[Standing]) -> list[Standing]:
    """One lost telegram must not keep up a warning that another series has since ended."""
    tellers = [it for it in standings if it.message.outdates and it.state != "cancelled"]

    def without_outdated(standing: Standing) -> Standing:
        if standing.state != "in_force":
            return standing
        own = standing.message
        later = [
            it.message
            for it in tellers
            if own.series in it.message.outdates and it.message.sent - own.sent > _TWIN_SPAN
            # Another office may stand in for a town's. A prefecture may have eight, side by side.
            if it.message.office == own.office or (it.state in _OURS and not locality.is_prefecture)
        ]
        if not later:
            return standing
        regions = tuple(
            region
            for region in standing.regions
            if all(it.hazards and region.hazard not in it.hazards for it in later)
        )
        if all(region.grade.lifted for region in regions):
            lifted = grades.lift(standing.grade)
            return replace(standing, state="lifted", grade=lifted, on_screen=False, is_echo=True)
        return replace(standing, grade=regions[0].grade, regions=regions)

    return list(map(without_outdated, standings))


def _replace_civil_protection(locality: Locality, standings: list[Standing]) -> list[Standing]:
    def began(message: Message) -> tuple[datetime, str]:
        return message.created or message.sent, message.document_id

    def ran(standing: Standing) -> bool:
        message = standing.message
        if message.kind != "civil_protection":
            return False
        if standing.state in _OURS:
            return True
        # Cancelling an alert that people have seen does not bring back the one that it replaced.
        starts = filter(None, (it.reproduction_date_time for it in message.recipients))
        was_seen = standing.end and all(start <= message.sent for start in starts)
        return bool(message.type == "cancel" and message.created and was_seen)

    def may_replace(later: Standing, own: Message) -> bool:
        if later.is_prefectures and copies.reserves(own):
            return False
        if locality.is_prefecture and (named := later.message.areas):
            # One for other towns replaces nothing in these.
            ours = [it for it in own.areas if areas.overlap(it, locality.area)] or [locality.area]
            if not all(any(areas.covers(outer, it) for outer in named) for it in ours):
                return False
        return later.message.consumers in ((), own.consumers)

    alerts = [it for it in standings if ran(it)]

    def replaced(standing: Standing) -> Standing:
        own = standing.message
        later = [
            began(it.message)[0]
            for it in alerts
            if began(it.message) > began(own) and may_replace(it, own)
        ]
        if not later or standing.state == "cancelled":
            return standing
        return replace(standing, state="expired", on_screen=False, end=min(later))

    return [replaced(it) if ran(it) else it for it in standings]


def _hold_back_all_clears(standings: list[Standing]) -> list[Standing]:
    """From afar, one river's or volcano's lift beside another's warning reads as all clear."""
    warned = {it.message.kind for it in standings if it.state == "in_force"}
    warned &= {"river_flood", "volcano"}
    return [
        replace(it, on_screen=False) if it.state == "lifted" and it.message.kind in warned else it
        for it in standings
    ]


def _tell_once(standings: list[Standing]) -> list[Standing]:
    """Of the regions that share a topic, the gravest speaks, and then the preferred telegram's."""
    shown = [(it, region) for it in standings if it.on_screen for region in it.regions]
    shown.sort(key=lambda pair: _claim(*pair))
    speakers: dict[str, tuple[Standing, Region]] = {}
    kept: dict[int, list[Region]] = defaultdict(list)
    for standing, region in shown:
        rivals = [speakers[topic] for topic in region.topics if topic in speakers]
        if not any(_silences(*rival, standing, region) for rival in rivals):
            kept[id(standing)].append(region)
            for topic in region.topics:
                speakers.setdefault(topic, (standing, region))
    return [_keeping(it, kept[id(it)]) if it.on_screen and it.regions else it for it in standings]


def _claim(standing: Standing, region: Region) -> tuple[bool, int, int, int, float, str]:
    message, grade = standing.message, region.grade
    return (
        grade.lifted,
        grade.rank,
        -_INTENSITIES.get(region.intensity, 0),
        -message.preference,
        -message.sent.timestamp(),
        message.document_id,
    )


def _silences(speaker: Standing, said: Region, standing: Standing, region: Region) -> bool:
    if speaker is standing:
        return False
    # "Lifted" for one earthquake, beside a warning for the next, reads as all clear.
    would_mislead = region.grade.lifted and not said.grade.lifted
    return would_mislead or speaker.message.series != standing.message.series


def _keeping(standing: Standing, kept: list[Region]) -> Standing:
    regions = tuple(region for region in standing.regions if region in kept)
    if standing.state != "in_force":
        return replace(standing, regions=regions) if regions else replace(standing, on_screen=False)
    if all(region.grade.lifted for region in regions):
        return replace(standing, on_screen=False, is_echo=True)
    return replace(standing, grade=regions[0].grade, regions=regions)
