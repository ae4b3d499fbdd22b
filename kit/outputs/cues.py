"""Whether a message should be heard, when, and before which others."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import msgspec
from cronsim import CronSim, CronSimError

from kit.alerts import grades
from kit.alerts.message import JST, STOP, Recipient, Wording
from kit.alerts.standing import Standing

FOR_EVER = 999  # as a count
PATIENCE_SECONDS = 90  # with one that goes on and on
_USUAL_COUNT = 3
_SILENT_CLASSES = {"stillImage", "video", "binary"}
_LAST_SPOKEN_RANK = 4
# Observations repeat their warning's grade, and a list of shelters is for reading.
_UNSPOKEN_KINDS = ("tsunami_information", "weather_summary", "shelters")
# Within one rank, what leaves only seconds to act.
_FIRST_KINDS = ("early_warning", "civil_protection")
# A notice that is older than this when it comes is only shown.
_STALE_NOTICE = timedelta(hours=12)
# A repeat that was missed by more than this waits for the next.
_REPEAT_GRACE = timedelta(minutes=10)

Order = tuple[bool, int, int]


def document_of(standing: Standing) -> str:
    return f"{standing.message.status} {standing.message.document_id}"


@dataclass(frozen=True)
class Choices:
    """What staff have set, by grade or else by kind."""

    speaks: Mapping[str, bool] = field(default_factory=dict)
    ranks: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Cue:
    """A document that is on the screen, as a loudspeaker sees it."""

    standing: Standing
    said: Wording  # in Japanese
    recipient: Recipient | None  # what its sender asks of a loudspeaker
    recordings: frozenset[str] = frozenset()  # at hand, that say more than this node could itself

    @property
    def document(self) -> str:
        return document_of(self.standing)

    @property
    def key(self) -> str:
        """It changes when there is something new to hear."""
        message, grade = self.standing.message, self.standing.grade
        # An early warning is revised every second, and would never get past its alarm.
        words = grade.name if message.kind == "early_warning" else self.said
        # An old telegram that is played again as a drill is a new drill.
        again = message.issued if message.is_drill and not message.form else None
        # A district that is ordered out again has a new time, though its lift never came here.
        since = [it.at for it in self.standing.regions if it.scheme == "local"]
        since = since if message.kind == "order" else []
        parts = (self.document, self.standing.state, words, again, since, self.recipient)
        return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()[:16]

    @property
    def is_ending(self) -> bool:
        return self.standing.state != "in_force"

    @property
    def is_warning(self) -> bool:
        return not self.is_ending and grades.is_warning(self.standing.grade)

    @property
    def is_emergency(self) -> bool:
        is_real = self.standing.message.status == "actual"
        return is_real and not self.is_ending and grades.stays_up(self.standing.grade)

    @property
    def is_stop(self) -> bool:
        asked = None if self.is_ending else self.recipient
        return bool(asked and STOP in asked.reproduction_media)

    @property
    def is_endless(self) -> bool:
        asked = None if self.is_ending else self.recipient
        count = (asked.reproduction_count or 0) if asked and not asked.reproduction_time else 0
        return count >= FOR_EVER

    @property
    def is_long(self) -> bool:
        """By its descriptor. Such a one gives way to whatever has not been heard."""
        asked = self.recipient or Recipient("")
        count, seconds = asked.reproduction_count or 0, asked.reproduction_time or 0
        return not self.is_ending and (count > _USUAL_COUNT or seconds > PATIENCE_SECONDS)

    @property
    def same_event(self) -> timedelta:
        """The same words after this long are a new warning, whose lift may never have come."""
        message = self.standing.message
        if not (self.is_emergency and message.series):
            return timedelta(hours=12)
        # JMA reissues a weather warning all night, and a tsunami warning seldom.
        return timedelta(minutes=30) if message.kind == "tsunami" else timedelta(hours=3)

    @property
    def since(self) -> datetime:
        message = self.standing.message
        issued = message.issued if message.is_drill else message.sent
        start = self.recipient.reproduction_date_time if self.recipient else None
        return issued if self.is_ending else max(issued, start or issued)

    def order(self, choices: Choices) -> Order:
        """The lowest goes first, and interrupts any that is higher."""
        message, grade = self.standing.message, self.standing.grade
        chosen = choices.ranks.get(grade.name) or choices.ranks.get(message.kind)
        rank = grade.rank if self.is_ending else chosen or grade.rank
        urgency = _FIRST_KINDS.index(message.kind) if message.kind in _FIRST_KINDS else 2
        return message.status != "actual", rank, urgency

    def may_play(self, earliest: datetime, latest: datetime) -> bool:
        """Whether its descriptor allows it now. A doubtful clock gives a span."""
        status, asked = self.standing.message.status, self.recipient
        if asked is None or status == "system":
            return status in ("actual", "exercise")
        if self.is_ending:
            return True
        classes = set(asked.reproduction_class)
        is_soundless = self.is_stop or (classes and classes <= _SILENT_CLASSES)
        return not (
            (is_soundless and not self.is_emergency)
            or asked.store_operation == "storeOnly"
            or (asked.valid_date_time and asked.valid_date_time < earliest)
            or (asked.reproduction_date_time and asked.reproduction_date_time > latest)
        )

    def is_chosen(self, choices: Choices) -> bool | None:
        """None where staff have not said."""
        names = (self.standing.grade.name, self.standing.message.kind)
        return next((choices.speaks[it] for it in names if it in choices.speaks), None)

    def starts_the_speaker(self, choices: Choices, now: datetime) -> bool:
        """By its coming, and not by a repeat."""
        message, chosen = self.standing.message, self.is_chosen(choices)
        if chosen is False:
            return False
        is_grave = self.standing.grade.rank <= _LAST_SPOKEN_RANK
        if (chosen and self.is_warning) or (is_grave and message.kind not in _UNSPOKEN_KINDS):
            return True
        if asked := self.recipient:
            is_timed = asked.reproduction_date_time or self._cron(now) is None
            return bool(is_timed and (asked.valid_date_time or now - self.since < _STALE_NOTICE))
        # With descriptors, and none for a loudspeaker, its sender wants it silent.
        is_own = message.form and not message.recipients and message.kind not in _UNSPOKEN_KINDS
        return bool(chosen or is_own) and now - self.since < _STALE_NOTICE

    def repeat_due(self, now: datetime) -> datetime | None:
        """The time in its cron line that has just passed, if one has."""
        last = next(self._cron(now) or iter(()), None)
        return last if last and last >= self.since and now - last <= _REPEAT_GRACE else None

    def _cron(self, now: datetime) -> CronSim | None:
        line = self.recipient.reproduction_repeat if self.recipient else None
        try:
            after = now.astimezone(JST).replace(microsecond=0) + timedelta(seconds=1)
            return CronSim(line, after, reverse=True) if line and not self.is_ending else None
        except (CronSimError, ValueError):  # it is played once, which is better than never
            return None
