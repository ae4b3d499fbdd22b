"""One order may put its districts at several levels. Each is told apart, with its own advice."""

from collections import defaultdict
from dataclasses import replace

import msgspec

from kit.alerts import overlaps, wording
from kit.alerts.message import Region, Wording
from kit.alerts.standing import Standing
from kit.alerts.wording import Voice


def lesser(standing: Standing) -> list[Standing]:
    """Those below its gravest, as if each were an order by itself, and its lifts last."""
    if standing.message.kind != "order" or standing.state != "in_force":
        return []
    live = [*(it for it in standing.regions if not it.grade.lifted), *standing.still_ordered]
    by_grade = defaultdict[tuple[str, bool], list[Region]](list)
    for region in standing.regions:
        # A district is also lifted to make way for a graver order.
        if not (region.grade.lifted and overlaps.is_covered(region, live)):
            by_grade[region.grade.name, region.grade.lifted].append(region)
    return [
        replace(
            standing,
            state="lifted" if is_lifted else "in_force",
            grade=regions[0].grade,
            regions=tuple(regions),
            still_ordered=overlaps.ordered_among(regions, live),
        )
        for (_, is_lifted), regions in list(by_grade.items())[1:]
    ]


def of_gravest(standing: Standing, voice: Voice) -> Wording:
    """What it says, without the lines about its other levels."""
    said, message = wording.in_language(standing, voice), standing.message
    if message.kind != "order" or standing.state != "in_force":
        return said
    theirs = {wording.still_ordered(standing, voice)}
    for regions in (message.regions or (), standing.regions):
        theirs.update(wording.lesser_lines(voice, regions))
    details = tuple(it for it in said.details if it not in theirs)
    return msgspec.structs.replace(said, details=details)


def of_lesser(level: Standing, voice: Voice) -> Wording:
    """In fixed phrases alone. The free text stays with the gravest."""
    label = voice.labelled(voice.say("word.hazard"), "")
    cause = [it for it in wording.unmarked(level, voice).details if it.startswith(label)]
    bare = replace(level.message, form="", text="", reason="")
    said = wording.in_language(replace(level, message=bare), voice)
    return msgspec.structs.replace(said, details=(*said.details, *cause))
