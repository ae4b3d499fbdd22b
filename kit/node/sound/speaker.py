"""The loudspeaker: the play queue, put through a sound card."""

import sqlite3
import threading
from contextlib import closing, suppress
from datetime import timedelta

from msgspec.structs import replace

from kit.devices.sound_card import SoundCard
from kit.node.home import Node
from kit.node.settings import Settings
from kit.node.sound import faults, history, playing
from kit.node.sound.announcing import Announcer
from kit.node.sound.history import Outcome, Play, Wish
from kit.outputs.cues import PATIENCE_SECONDS, Choices, Cue, Order
from kit.outputs.play_queue import Mark, PlayQueue
from kit.words import LANGUAGES, Refusal, Tell, phrase

_MARKS = "sounded"
# After so long, a message is read with its time.
_LATE = timedelta(minutes=3)
# A replay gives way to any real warning, and to nothing else.
_REPLAY_ORDER: Order = (False, 6, 0)
_TRIAL_REST_MS = 30_000


class Speaker:
    def __init__(self, node: Node, wanted: Settings, stop: threading.Event, tell: Tell) -> None:
        self._node, self._wanted, self._stop, self._tell = node, wanted.speaker, stop, tell
        self._lookout, self._gauge = (
            playing.Lookout(node, wanted.speaker, wanted.voices),
            faults.Gauge(node, "speaker", tell),
        )
        self._announcer = Announcer(node, wanted.voices)
        self._choices = Choices(wanted.speaker.speaks, wanted.speaker.ranks)
        self._queue = PlayQueue(node.recall(_MARKS, dict[str, Mark]) or {}, self._choices)
        self._plays = list(map(history.cut_short, history.list_plays(node)))
        self._saved = dict(self._queue.marks), history.list_plays(node)
        self._silenced = node.recall(history.SILENCED, int)
        self._wish = node.recall(history.REPLAY, Wish)
        self._replay: int | None = None
        self._now: Cue | None = None
        self._is_hushed = False

    def run(self) -> None:
        trial_ms: int | None = 0  # so that a fault shows before it matters, and its end does too
        with closing(self._announcer):
            while not self._stop.is_set():
                uptime_ms = self._node.read_clock().uptime.ms
                try:
                    self._look()
                    is_trial = trial_ms is not None and uptime_ms >= trial_ms
                    if self._queue.waiting() or self._replay or is_trial:
                        with playing.opened(self._node, self._wanted.output) as card:
                            self._play_all(card)
                        self._gauge.note(None)
                        trial_ms = None
                    self._stop.wait(playing.POLL_SECONDS)
                # What was due stays due, and is heard when the card is back.
                except Exception as error:
                    self._gauge.note(error)
                    trial_ms = uptime_ms + _TRIAL_REST_MS
                    self._stop.wait(playing.RETRY_SECONDS)
            self._save()

    def _play_all(self, card: SoundCard) -> None:
        def has_work() -> bool:
            self._look()
            return bool(self._queue.waiting() or self._replay or self._stop.is_set())

        playing.play(card, playing.quiet(0 if has_work() else playing.TRIAL_SECONDS), has_work)
        while has_work() and not self._stop.is_set():
            self._is_hushed = False
            if self._replay and not self._queue.interrupts(_REPLAY_ORDER):
                self._play_again(card, self._replay)
            else:
                self._play(card, self._queue.waiting()[0])

    def _play(self, card: SoundCard, cue: Cue) -> None:
        queue, order, recipient = self._queue, cue.order(self._choices), cue.recipient
        if recipient and cue.is_endless:  # a round at a time, so that others are heard between
            recipient = replace(recipient, reproduction_count=1)
        is_repeat = queue.marks[cue.document].repeat and not cue.is_warning
        is_late = self._lookout.times()[1] - cue.since > _LATE and not is_repeat
        is_brief = bool(queue.marks[cue.document].rounds) and not cue.is_long  # its recording
        sound = self._announcer.of_alert(
            playing.alert_of(cue), self._wanted, recipient, is_late=is_late, is_brief=is_brief
        )

        patient_until_ms = self._node.read_clock().uptime.ms + PATIENCE_SECONDS * 1000

        def must_stop() -> bool:
            self._look()
            is_overlong = cue.is_long and self._node.read_clock().uptime.ms > patient_until_ms
            if is_overlong and queue.stands(cue) and queue.has_unheard(but=cue):
                queue.give_way(cue)
                return True
            return not queue.stands(cue) or queue.interrupts(order) or self._stop.is_set()

        self._now = cue
        queue.begin(cue)
        self._note(cue, "playing")
        outcome: Outcome = "failed"
        try:
            if playing.play(card, playing.surviving(self._node, sound, self._tell), must_stop):
                queue.finish(cue)
                outcome = "played"
            elif queue.stands(cue):
                outcome = "interrupted"
            else:
                outcome = "silenced" if self._is_hushed else "ended"
            self._gauge.note(None)
        finally:
            self._now = None
            self._note(cue, outcome)

    def _play_again(self, card: SoundCard, number: int) -> None:
        """What no longer stands gets no siren, and is followed by how things stand now."""

        def must_stop() -> bool:
            self._look()
            is_over = self._replay != number or self._stop.is_set()
            return is_over or self._queue.interrupts(_REPLAY_ORDER)

        alerts = []
        with suppress(Refusal):
            then, now = history.then_and_now(self._node, history.find(self._node, number))
            alerts = [then, now] if then and now.state != "expired" else [then or now]
        for alert in alerts:
            sound = self._announcer.of_alert(alert, self._wanted, None, is_late=True, is_brief=True)
            if not playing.play(card, playing.surviving(self._node, sound, self._tell), must_stop):
                break
        if self._replay == number:
            self._replay = None

    def _look(self) -> None:
        node = self._node
        if (cues := self._lookout.look()) is not None:
            # First, so that a message which has only now come is not silenced unheard.
            if (silenced := node.recall(history.SILENCED, int)) != self._silenced:
                self._silenced, self._replay, self._is_hushed = silenced, None, True
                self._queue.silence(self._now)
            if (wish := node.recall(history.REPLAY, Wish)) and wish != self._wish:
                self._wish, self._replay = wish, wish.number
            self._queue.look(cues, self._lookout.ended, *self._lookout.times())
            if self._now is None:
                self._announcer.rest()
            self._save()

    def _note(self, cue: Cue, outcome: Outcome) -> None:
        alert, at = playing.alert_of(cue), self._lookout.times()[1]
        old = next((it for it in self._plays if it.key == cue.key), None)
        if old and cue.since > old.last:  # the same words, of a later event
            old = None
        if old is None and outcome == "playing":
            self._tell(phrase("sound.playing", title=cue.said.title))
        play = Play(
            old.number if old else max((it.number for it in self._plays), default=0) + 1,
            cue.key,
            old.distribution_id if old else alert.message.distribution_id,
            alert.message.document_id,
            {it: alert.wording(it).title for it in LANGUAGES},
            old.first if old and old.outcome != "failed" else at,
            old.last if old and outcome != "playing" else at,
            outcome,
        )
        others = (it for it in self._plays if it is not old)
        self._plays = [play, *others][: history.MOST_PLAYS]
        if outcome != "playing":  # a sync of the disk must not come before the first sound
            self._save()

    def _save(self) -> None:
        """If it cannot be done now, memory serves until it can."""
        node, state = self._node, (dict(self._queue.marks), self._plays)
        if state != self._saved:
            with suppress(sqlite3.OperationalError), node.transaction():
                node.remember(_MARKS, state[0])
                node.remember(history.PLAYS, state[1])
                self._saved = state
