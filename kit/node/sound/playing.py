"""What the speaker and the FM relay both do: watch the messages, and play one to a sound card."""

import sqlite3
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime

import numpy as np

from kit.alerts.phrasebook import nearest_language
from kit.devices.sound_card import SoundCard
from kit.node import failures
from kit.node.air import sources
from kit.node.home import Node
from kit.node.messaging import attachments, unkept
from kit.node.messaging.in_force import Alert
from kit.node.settings.sound import Output
from kit.node.settings.voices import Voices
from kit.node.sound import announcing, recordings, studio, voicing
from kit.outputs import sounds, tones
from kit.outputs.cues import Cue, document_of
from kit.outputs.sounds import Samples
from kit.words import Tell

Sound = Generator[Samples, None, None]

# Asking SQLite whether anything changed costs microseconds.
POLL_SECONDS = 0.1
RETRY_SECONDS = 2.0
# Long enough for a player with no card to fail.
TRIAL_SECONDS = 0.8
# Things begin and expire with no new message to say so.
_LOOK_MS = 5_000
# Another process may hold the database for a minute, and the sound must not wait for it.
_LOCK_WAIT_MS = 20
_FADE_SAMPLES = sounds.RATE // 50
_QUIET = np.zeros(sounds.RATE // 10, np.int16)


class Lookout:
    def __init__(self, node: Node, output: Output, voices: Voices) -> None:
        self._node = node
        installed = [it for it in studio.voices_of(voices) if it.is_installed()]
        known = [*filter(None, map(nearest_language, output.languages))]
        self._languages = (
            known,
            [it for it in known if not any(voice.speaks(it) for voice in installed)],
        )
        self.ended: list[str] = []  # documents that were lifted or cancelled with no announcement
        self._seen: tuple[int, int] | None = None
        node.db.execute(f"PRAGMA busy_timeout = {_LOCK_WAIT_MS}")

    def look(self) -> list[Cue] | None:
        """What is on the screen. None if there is no reason to think that it has changed."""
        node = self._node
        with suppress(sqlite3.OperationalError):
            seen = node.data_version(), node.read_clock().uptime.ms // _LOOK_MS
            if seen != self._seen:
                alerts = unkept.list_alerts(node)
                cues, self._seen = (
                    [cue_of(node, it, *self._languages) for it in alerts if it.on_screen],
                    seen,
                )
                over = (it for it in alerts if it.state in ("lifted", "cancelled"))
                self.ended = [document_of(it) for it in over if not it.on_screen]
                return cues
        return None

    def times(self) -> tuple[datetime, datetime]:
        """The earliest and the latest that it may be."""
        now = self._node.now()
        return now.surely, now.latest


def cue_of(
    node: Node, alert: Alert, languages: Sequence[str] = ("ja",), voiceless: Sequence[str] = ()
) -> Cue:
    """HQ's synthesised speech adds nothing, but in a language that this node has no voice for."""
    message = alert.message
    wanted = frozenset(
        it.sha256
        for it in message.attachments
        if recordings.language_of(it, message)
        in (voiceless if voicing.is_synthesised(it) else languages)
        if attachments.has(node, it)
    )
    return Cue(alert, alert.wording("ja"), announcing.recipient_of(node, message), wanted)


def alert_of(cue: Cue) -> Alert:
    assert isinstance(cue.standing, Alert)
    return cue.standing


@contextmanager
def opened(node: Node, output: str) -> Iterator[SoundCard]:
    with sources.naming(output), closing(SoundCard(output, sounds.RATE, node.home)) as card:
        yield card


def play(card: SoundCard, sound: Sound, must_stop: Callable[[], bool]) -> bool:
    """True if it was played to its end. One that is cut fades out."""
    with closing(sound):
        for samples in sound:
            if must_stop():
                head = samples[:_FADE_SAMPLES]
                card.play(_as_bytes(head * np.linspace(1, 0, len(head))) + _as_bytes(_QUIET))
                return False
            card.play(_as_bytes(samples))
    return True


def surviving(node: Node, sound: Sound, tell: Tell) -> Sound:
    """One message that cannot be voiced must not stand for ever in the way of the rest."""
    try:
        yield from sound
    except sqlite3.OperationalError:
        raise  # it passes, and the message is still due
    except Exception as error:
        tell(failures.explain(error, node.home).phrase)


def chime(volume: int) -> Sound:
    yield sounds.at_volume(tones.CHIME.samples(), volume)


def quiet(seconds: float) -> Sound:
    for _ in range(round(seconds * sounds.RATE / len(_QUIET))):
        yield _QUIET


def _as_bytes(samples: np.ndarray[tuple[int, ...], np.dtype[np.number]]) -> bytes:
    return samples.astype("<i2").tobytes()
