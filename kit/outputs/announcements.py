"""One announcement, planned: what sounds, what is said, how often and how loud."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from kit.alerts import grades
from kit.alerts.message import STOP, Recipient, Wording
from kit.alerts.standing import Standing
from kit.outputs import tones
from kit.outputs.cues import FOR_EVER
from kit.outputs.passages import Passage, Reader, has_ended
from kit.outputs.tones import CHIME, Siren, Tone

FULL_VOLUME = 100
TIMES, EMERGENCY_TIMES = 2, 3
SLOWEST, FASTEST = 0.1, 10
_EMERGENCY_SPEEDS = 0.5, 2  # beyond these, it cannot be understood
# A descriptor may list any number, and each is held in memory.
MAX_MEDIA = 16
_AUDIBLE = {"text", "audio", "alive"}


@dataclass(frozen=True)
class Preset:
    """A numbered sound, which a town may replace with a file."""

    number: str
    built_in: Tone


@dataclass(frozen=True)
class Stored:
    """A recording that an earlier message brought."""

    media_id: str


Signal = Tone | Preset | Stored


@dataclass(frozen=True)
class Announcement:
    signals: tuple[Signal, ...]
    words: tuple[Passage, ...]
    volume: int
    marks: tuple[Passage, ...] = ()  # "This is a drill", before and after
    times: int | None = 1  # None: for ever
    repeats_signals: bool = False  # or else only the words
    is_words_a_stand_in: bool = False  # said only if a stored recording cannot be played
    speed: float = 1
    seconds: float | None = None
    is_emergency: bool = False


def is_emergency(standing: Standing) -> bool:
    is_real = standing.message.status == "actual"
    return is_real and grades.stays_up(standing.grade) and not has_ended(standing)


def is_audible(standing: Standing, recipient: Recipient | None) -> bool:
    """Not if its descriptor asks only for pictures or data."""
    classes = set(recipient.reproduction_class if recipient else ())
    return not classes or bool(classes & _AUDIBLE) or is_emergency(standing)


def of_alert(
    standing: Standing,
    reader: Reader,
    volume: int,
    recipient: Recipient | None,
    *,
    is_late: bool = False,
    is_brief: bool = False,
) -> Announcement:
    asked, is_grave = recipient or Recipient(""), is_emergency(standing)
    signals = _signals(standing, asked, may_wail=not (is_brief or has_ended(standing)))
    classes, media = asked.reproduction_class, set(asked.reproduction_media) - {STOP}
    has_stored = any(isinstance(it, Stored) for it in signals)
    is_tune_alone = media and classes and "text" not in classes and not (has_stored or is_grave)
    count, seconds = _positive(asked.reproduction_count), _positive(asked.reproduction_time)
    if is_brief:
        count, seconds = 1, None
    elif has_ended(standing):  # a lift inherits its warning's descriptor
        count = seconds = None
    slowest, fastest = _EMERGENCY_SPEEDS if is_grave else (SLOWEST, FASTEST)
    usual = FOR_EVER if seconds else 1 if media else EMERGENCY_TIMES if is_grave else TIMES
    times = int(count or usual)
    if asked.reproduction_volume is not None:
        volume = min(max(asked.reproduction_volume, 0), FULL_VOLUME)
    mark = _mark(standing, asked)
    return Announcement(
        signals=signals,
        words=() if is_tune_alone else tuple(reader.alert(standing, is_late=is_late)),
        volume=FULL_VOLUME if is_grave else volume,
        marks=tuple(reader.phrase(mark)) if mark else (),
        times=None if times >= FOR_EVER else times,
        repeats_signals=bool(count or seconds) or standing.grade.name == "early_warning",
        is_words_a_stand_in=has_stored and "text" not in classes,
        speed=min(max(_positive(asked.reproduction_speed) or 1, slowest), fastest),
        seconds=seconds,
        is_emergency=is_grave,
    )


def of_post(wordings: Sequence[Wording], reader: Reader, volume: int) -> Announcement:
    return Announcement((CHIME,), tuple(reader.post(wordings)), volume)


def _signals(standing: Standing, asked: Recipient, *, may_wail: bool) -> tuple[Signal, ...]:
    presets = tones.SIREN_PRESETS if asked.device_class == "motorSiren" else tones.PRESETS
    signals: list[Signal] = []
    for name in asked.reproduction_media[:MAX_MEDIA]:
        if name in presets:
            is_barred = isinstance(presets[name], Siren) and not may_wail
            signals.append(CHIME if is_barred else Preset(name, presets[name]))
        elif name != STOP:
            signals.append(Stored(name))
    has_siren = any(isinstance(it, Preset) and isinstance(it.built_in, Siren) for it in signals)
    lacks_its_own = is_emergency(standing) and standing.grade.name in tones.OFFICIAL
    if all(isinstance(it, Stored) for it in signals) or (lacks_its_own and not has_siren):
        signals.insert(0, tones.OFFICIAL.get(standing.grade.name, CHIME) if may_wail else CHIME)
    return tuple(signals)


def _mark(standing: Standing, asked: Recipient) -> str:
    if standing.message.status == "exercise":
        return "spoken.drill"
    is_check = "alive" in asked.reproduction_class and not is_emergency(standing)
    return "spoken.test" if is_check or standing.message.status == "test" else ""


def _positive(given: float | None) -> float | None:
    """A senseless figure is no reason to lose a warning."""
    return min(given, 1e9) if given is not None and 0 < given < math.inf else None
