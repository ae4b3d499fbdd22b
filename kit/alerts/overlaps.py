"""How one document changes what another means."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime

from kit.alerts import grades
from kit.alerts.message import Region
from kit.alerts.standing import Standing


def resolve(standings: list[Standing]) -> list[Standing]:
    by_status = defaultdict(list)
    for standing in standings:
        by_status[standing.message.status].append(standing)
    resolved = []
    # Each status apart, so that no drill hides something real.
    for peers in by_status.values():
        for rule in (_end_followers, _replace_civil_protection, _tell_once):
            peers = rule(peers)
        resolved += peers
    return resolved


def _end_followers(standings: list[Standing]) -> list[Standing]:
    """Tsunami observations never outlast their warning."""
    over = {it.message.document_id for it in standings if it.state in ("lifted", "cancelled")}
    return [
        replace(it, state="lifted", grade=grades.lift(it.grade), on_screen=False)
        if it.state == "in_force" and it.message.follows in over
        else it
        for it in standings
    ]


def _replace_civil_protection(standings: list[Standing]) -> list[Standing]:
    def began(standing: Standing) -> tuple[datetime, str]:
        return standing.message.created or standing.message.sent, standing.message.document_id

    def counts(standing: Standing) -> bool:
        ran = standing.state in ("in_force", "lifted", "expired")
        return ran and standing.message.kind == "civil_protection"

    latest = max(map(began, filter(counts, standings)), default=None)
    return [
        replace(it, state="expired", on_screen=False) if counts(it) and began(it) != latest else it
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


def _claim(standing: Standing, region: Region) -> tuple[bool, int, int, float, str]:
    message, grade = standing.message, region.grade
    return (
        grade.lifted,
        grade.rank,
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
