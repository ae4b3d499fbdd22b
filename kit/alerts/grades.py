"""How grave things are: one rank across every kind of message."""

from typing import Literal, get_args

import msgspec
from msgspec.structs import replace

Severity = Literal["Extreme", "MoreSevere", "Severe", "Moderate", "Minor", "None", "Unknown"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
RANKS = range(1, 7)


class Grade(msgspec.Struct, frozen=True):
    """How grave a message is, in one place."""

    name: str
    severity: Severity  # compares messages of one kind
    rank: int  # compares all kinds; 1 is the gravest
    level: int | None = None  # Japan's alert level, 1 to 5
    lifted: bool = False


GRADES = {
    grade.name: grade
    for grade in (
        Grade("early_warning", "Unknown", 1),
        Grade("civil_protection", "Unknown", 1),
        Grade("tsunami_major_warning", "Extreme", 1),
        Grade("tsunami_warning", "Severe", 2),
        Grade("restricted", "Extreme", 2),
        Grade("emergency", "MoreSevere", 2, level=5),
        Grade("weather_level_5", "Extreme", 2, level=5),
        Grade("weather_emergency", "Extreme", 2),
        Grade("river_level_5", "Extreme", 2, level=5),
        Grade("eruption", "Unknown", 2),
        Grade("volcano_evacuate", "Extreme", 2),
        Grade("volcano_prepare", "Severe", 2),
        Grade("cap_extreme", "Extreme", 2),
        Grade("evacuate", "Severe", 3, level=4),
        Grade("order_unspecified", "Unknown", 3),
        Grade("weather_level_4", "MoreSevere", 3, level=4),
        Grade("landslide_alert", "Severe", 3, level=4),
        Grade("river_level_4", "Severe", 3, level=4),
        Grade("elderly", "Minor", 4, level=3),
        Grade("weather_level_3", "Severe", 4, level=3),
        Grade("weather_warning", "Severe", 4),
        Grade("river_level_3", "Moderate", 4, level=3),
        Grade("tsunami_advisory", "Moderate", 4),
        Grade("tornado", "Unknown", 4),
        Grade("strong_shaking", "Moderate", 4),
        Grade("volcano_mountain", "Moderate", 4),
        Grade("volcano_crater", "Minor", 4),
        Grade("volcano_sea", "Minor", 4),
        Grade("cap_severe", "Severe", 4),
        Grade("weather_level_2", "Moderate", 5, level=2),
        Grade("weather_advisory", "Moderate", 5),
        Grade("river_level_2", "Minor", 5, level=2),
        Grade("early_forecast", "Unknown", 5),
        Grade("cap_moderate", "Moderate", 5),
        Grade("shaking", "None", 6),
        Grade("shelter_open", "Moderate", 6),
        Grade("shelter_full", "Moderate", 6),
        Grade("information", "None", 6),
        Grade("shelter_closed", "None", 6, lifted=True),
        Grade("tsunami_forecast", "None", 6, lifted=True),
        Grade("tsunami_lifted", "None", 6, lifted=True),
        Grade("volcano_lifted", "None", 6, lifted=True),
        Grade("river_lifted", "None", 6, lifted=True),
    )
}
INFORMATION = GRADES["information"]


def lift(grade: Grade) -> Grade:
    """It keeps its name, so that people can be told what was lifted."""
    return replace(grade, severity="None", rank=RANKS[-1], level=None, lifted=True)


def gravity(grade: Grade) -> tuple[bool, int, int]:
    """Sorts the gravest first."""
    return grade.lifted, grade.rank, SEVERITIES.index(grade.severity)


# Warnings and advisories. Below this rank, a message takes its turn with the others.
_LAST_WARNING_RANK = 5
_LAST_STAYING_RANK = 3
# What has no alert level borrows the colour of one.
_COLOUR_OF_GRADE = {
    "tsunami_warning": 3,
    "tsunami_advisory": 2,
    "weather_emergency": 5,
    "civil_protection": 5,
}
_COLOUR_OF_RANK = {1: 4, 2: 4, 3: 4, 4: 3}


def is_warning(grade: Grade) -> bool:
    return min(GRADES[grade.name].rank, grade.rank) <= _LAST_WARNING_RANK


def stays_up(grade: Grade) -> bool:
    """Levels 4 and 5, tsunami warnings and civil protection: no page turn takes these away."""
    return min(GRADES[grade.name].rank, grade.rank) <= _LAST_STAYING_RANK


def colour(grade: Grade) -> int:
    """The alert level whose colour a warning takes, whatever rank a town has given it."""
    by_rank = _COLOUR_OF_RANK.get(GRADES[grade.name].rank, 2)
    return grade.level or _COLOUR_OF_GRADE.get(grade.name) or by_rank
