"""Where speech is made: in the background, a line at a time, the most urgent first."""

import threading
import time
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from kit.devices.voices import Voice, VoiceError, VoiceHung
from kit.devices.voices.espeak import Espeak
from kit.devices.voices.open_jtalk import OpenJtalk
from kit.devices.voices.piper import Piper
from kit.node.settings.voices import Voices
from kit.outputs import sounds
from kit.outputs.passages import Passage
from kit.outputs.readings import Line
from kit.outputs.sounds import Samples
from kit.words import Phrase, phrase

# Open JTalk alone takes more memory than an idle node may.
UNLOAD_AFTER_MS = 3 * 60_000
# So that a voice that hangs holds up one line, and not every one.
_SHUNNED_SECONDS = 120
# Four minutes of speech, so that the FM relay goes round with no voice loaded.
_KEPT_BYTES = 24 * 2**20


@dataclass(eq=False)
class Take:
    """Some sound that has been asked for."""

    making: Iterator[Samples]
    urgency: int  # the lowest is made first
    pieces: list[Samples] = field(default_factory=list)
    is_done: bool = False


def voices_of(settings: Voices) -> list[Voice]:
    every: list[Voice] = [OpenJtalk(), Piper(settings.piper), Espeak()]
    return [voice for name in settings.engines for voice in every if voice.name == name]


class Studio:
    """Any thread may use it. Its own thread runs only while there is work."""

    def __init__(self, voices: Iterable[Voice]) -> None:
        self.fault: Phrase | None = None  # until that voice next speaks
        self._voices = list(voices)
        self._changed = threading.Condition()
        self._takes: list[Take] = []
        self._is_working = self._is_closed = False
        self._kept: OrderedDict[Line, Samples] = OrderedDict()
        self._shunned: dict[str, float] = {}
        # The uptime at which each was first found idle, or None if it has been used since.
        self._voices_idle_ms: int | None = None
        self._kept_idle_ms: int | None = None

    def order(self, making: Iterator[Samples], urgency: int) -> Take:
        take = Take(making, urgency)
        with self._changed:
            if not self._is_working:
                threading.Thread(target=self._work, name="speech", daemon=True).start()
                self._is_working = True
            self._takes.append(take)
        return take

    def cancel(self, take: Take) -> None:
        with self._changed:
            take.is_done = True
            self._changed.notify_all()

    def collect(self, take: Take, patience: float | None) -> Iterator[Samples | None]:
        """From its beginning, with a None each time that `patience` seconds bring nothing."""
        given = 0

        def is_ready() -> bool:
            return take.is_done or given < len(take.pieces)

        while True:
            with self._changed:
                has_news = self._changed.wait_for(is_ready, patience)
            if not has_news:
                yield None
            elif given < len(take.pieces):
                yield take.pieces[given]
                given += 1
            else:
                return

    def speak(self, passage: Passage) -> Iterator[Samples]:
        """For `order`. What no voice can say is left out."""
        in_kana = passage.in_kana
        for line in passage.lines:
            if (said := self.say(line)) is not None:
                yield said
            else:
                yield from (it for it in map(self.say, in_kana) if it is not None)
                in_kana = ()

    def say(self, line: Line) -> Samples | None:
        """On the studio's thread, or where nothing has been ordered."""
        self._kept_idle_ms = None
        if (said := self._kept.get(line)) is not None:
            self._kept.move_to_end(line)
            return said
        is_best = True
        for voice in self._voices:
            if voice.speaks(line.language) and voice.is_installed():
                if (said := self._try(voice, line)) is not None:
                    return self._keep(line, said) if is_best else said
                is_best = False
        return None

    def rest(self, uptime_ms: int) -> None:
        with self._changed:
            if self._is_working:
                return
            if self._voices_idle_ms is None:
                self._voices_idle_ms = uptime_ms
            elif uptime_ms - self._voices_idle_ms >= UNLOAD_AFTER_MS:
                self._unload()
            if self._kept_idle_ms is None:
                self._kept_idle_ms = uptime_ms
            elif uptime_ms - self._kept_idle_ms >= UNLOAD_AFTER_MS:
                self._kept.clear()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            for take in self._takes:
                self.cancel(take)
        self._unload()

    def _unload(self) -> None:
        for voice in self._voices:
            voice.unload()

    def _try(self, voice: Voice, line: Line) -> Samples | None:
        if self._is_closed or time.monotonic() < self._shunned.get(voice.name, 0):
            return None
        self._voices_idle_ms, fault = None, phrase("speech.voice_failed", voice=voice.name)
        try:
            said = sounds.levelled(*voice.say(line.text, line.language))
        except VoiceError as error:
            if isinstance(error, VoiceHung):
                self._shunned[voice.name] = time.monotonic() + _SHUNNED_SECONDS
            self.fault = fault
            return None
        if self.fault == fault:
            self.fault = None
        return said if len(said) else None

    def _keep(self, line: Line, said: Samples) -> Samples:
        self._kept[line] = said
        while sum(it.nbytes for it in self._kept.values()) > _KEPT_BYTES:
            self._kept.popitem(last=False)
        return said

    def _work(self) -> None:
        while take := self._next():
            try:
                piece = next(take.making, None)
            except Exception as error:  # the siren must not wait for ever for these words
                piece, self.fault = None, phrase("speech.failed", detail=repr(error))
            with self._changed:
                if piece is None:
                    take.is_done = True
                else:
                    take.pieces.append(piece)
                self._changed.notify_all()
        if self._is_closed:
            self._unload()  # one may have been starting just as the studio closed

    def _next(self) -> Take | None:
        with self._changed:
            self._takes = [it for it in self._takes if not it.is_done]
            self._is_working = bool(self._takes)
            return min(self._takes, key=lambda it: it.urgency, default=None)
