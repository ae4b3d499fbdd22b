"""The sound of one announcement, with this node's voices, readings and recordings."""

import threading
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from kit.alerts.grades import RANKS
from kit.alerts.message import Message, Recipient, Region
from kit.alerts.phrasebook import EASY_JAPANESE, JAPANESE, nearest_language
from kit.node import files
from kit.node.home import Node
from kit.node.messaging import attachments, in_force
from kit.node.messaging.in_force import Alert
from kit.node.places.noticeboard import Post
from kit.node.settings.sound import Output
from kit.node.settings.voices import Voices
from kit.node.sound import recordings, studio, town_readings
from kit.node.sound.studio import Studio, Take
from kit.outputs import announcements, performing
from kit.outputs.announcements import Announcement, Preset, Stored
from kit.outputs.passages import Passage, Reader
from kit.outputs.performing import Part
from kit.outputs.readings import Readings
from kit.outputs.sounds import Samples
from kit.outputs.tones import Siren
from kit.words import Phrase, Refusal, phrase

DEVICE_CLASSES = ("loudSpealer", "radio", "motorSiren")  # spelled so
# Less than the silence that is played meanwhile, so the sound card never runs dry.
_PATIENCE = performing.WAIT * 0.8
_LAST = RANKS[-1] + 1

_sharing = threading.Lock()
_studios: dict[object, tuple[Studio, set["Announcer"]]] = {}


class Announcer:
    """Use it from one thread, with that thread's node. All in a process share their voices."""

    def __init__(self, node: Node, voices: Voices) -> None:
        self._node, self._voices, self._key = node, voices, (voices.engines, voices.piper)
        with _sharing:
            if self._key not in _studios:
                _studios[self._key] = (Studio(studio.voices_of(voices)), set())
            self._studio, users = _studios[self._key]
            users.add(self)

    @property
    def fault(self) -> Phrase | None:
        """Why a voice last failed, if it has not spoken since."""
        return self._studio.fault

    def of_alert(
        self,
        alert: Alert,
        output: Output,
        recipient: Recipient | None,
        *,
        is_late: bool = False,
        is_brief: bool = False,
    ) -> Generator[Samples, None, None]:
        """In chunks of 0.1 s at most, with silence while speech is not ready."""
        if announcements.is_audible(alert, recipient):
            plan = self._plan(alert, output, recipient, is_late=is_late, is_brief=is_brief)
            # The FM cycle comes round again, and the loudspeaker does not.
            urgency = alert.grade.rank + (_LAST if is_brief else 0)
            yield from self._perform(plan, alert.message, urgency, _PATIENCE)

    def of_post(self, post: Post, output: Output) -> Generator[Samples, None, None]:
        words = reader(self._node, output.languages)
        plan = announcements.of_post(post.wordings, words, output.volume)
        yield from self._perform(plan, None, 2 * _LAST, _PATIENCE)

    def for_file(
        self, alert: Alert, output: Output, *, endless_times: int, most_seconds: float
    ) -> Iterator[Samples]:
        """As `of_alert`, but it waits for speech, and it ends."""
        plan = self._plan(alert, output, recipient_of(self._node, alert.message))
        plan = replace(
            plan,
            times=plan.times or (None if plan.seconds else endless_times),
            seconds=min(plan.seconds or most_seconds, most_seconds),
        )
        return self._perform(plan, alert.message, alert.grade.rank, None)

    def rest(self) -> None:
        """Call it every few seconds while idle, and voices that are not in use are unloaded."""
        self._studio.rest(self._node.read_clock().uptime.ms)

    def close(self) -> None:
        with _sharing:
            _, users = _studios.get(self._key, (None, set()))
            if users == {self}:
                _studios.pop(self._key)[0].close()
            users.discard(self)

    def _plan(
        self, alert: Alert, output: Output, recipient: Recipient | None, **manner: bool
    ) -> Announcement:
        words = reader(self._node, output.languages, alert.regions)
        return announcements.of_alert(alert, words, output.volume, recipient, **manner)

    def _perform(
        self, plan: Announcement, message: Message | None, urgency: int, patience: float | None
    ) -> Generator[Samples, None, None]:
        takes: dict[Part, Take] = {}
        recorded: set[Part] = set()

        def order(part: Part) -> Take:
            """Again, if its recording has come since."""
            if part not in recorded and (contents := self._recordings(part, message)):
                recorded.add(part)
                if part in takes:
                    self._studio.cancel(takes[part])
                takes[part] = self._studio.order(self._make(part, contents), urgency)
            elif part not in takes:
                takes[part] = self._studio.order(self._make(part, ()), urgency)
            return takes[part]

        def source(part: Part) -> Iterable[Samples | None]:
            if isinstance(part, Preset) and not self._file_of(part):
                return ()
            return self._studio.collect(order(part), patience)

        try:
            for part in (*plan.marks, *plan.signals, *plan.words):
                if isinstance(part, Part):
                    order(part)
            yield from performing.perform(plan, source)
        finally:
            for take in takes.values():
                self._studio.cancel(take)

    def _recordings(self, part: Part, message: Message | None) -> list[bytes]:
        match part:
            case Stored():
                return recordings.stored(self._node, part.media_id)
            case Passage() if message and part.recorded_in:
                return recordings.of_words(self._node, message, part.recorded_in)
        return []

    def _file_of(self, preset: Preset) -> str:
        is_siren = isinstance(preset.built_in, Siren)
        chosen = self._voices.sirens if is_siren else self._voices.presets
        return next((file for number, file in chosen.items() if number == preset.number), "")

    def _make(self, part: Part, contents: Sequence[bytes]) -> Iterator[Samples]:
        """On the studio's thread, so it must not touch the node."""
        try:
            file = self._file_of(part) if isinstance(part, Preset) else ""
            played = [_sound_in(file)] if file else [recordings.playable(it) for it in contents]
        except Refusal:
            played = []
        yield from played
        if isinstance(part, Passage) and not played:
            yield from self._studio.speak(part)


def reader(node: Node, languages: Iterable[str], regions: Iterable[Region] = ()) -> Reader:
    known = dict.fromkeys(filter(None, map(nearest_language, languages)))
    readings = Readings(town_readings.known(node, regions))
    return Reader(in_force.phrasebook(node), readings, tuple(known))


def recipient_of(
    node: Node, message: Message, device_classes: Sequence[str] = DEVICE_CLASSES
) -> Recipient | None:
    """The descriptor of the first of these classes that the message has one for, here."""
    here = in_force.locality_of(node, node.member)
    return next(filter(None, (here.recipient(message, it) for it in device_classes)), None)


def missing(voices: Voices, languages: Iterable[str]) -> list[Phrase]:
    """What these languages and settings need and this machine lacks, with what to do."""
    installed = {it.name: it for it in studio.voices_of(voices) if it.is_installed()}
    said = []
    for language in dict.fromkeys(filter(None, map(nearest_language, languages))):
        if language in (JAPANESE, EASY_JAPANESE):
            if not any(it.speaks(JAPANESE) for it in installed.values()):
                said.append(phrase("speech.no_japanese"))
        elif not any(it.speaks(language) for it in installed.values()):
            said.append(phrase("speech.no_voice", language=phrase(f"language.{language}")))
        if language == "en" and voices.piper and "piper-tts" not in installed:
            said.append(phrase("speech.no_piper", file=voices.piper))
    for file in filter(None, (*voices.presets.values(), *voices.sirens.values())):
        try:
            _sound_in(file)
        except Refusal as refusal:
            said.append(phrase("speech.bad_preset", cause=refusal.phrase))
    return [it for index, it in enumerate(said) if it not in said[:index]]


def _sound_in(file: str) -> Samples:
    with files.naming(Path(file)):
        return recordings.playable(files.read(Path(file), attachments.MAX_BYTES))
