"""A document's speech, made to be kept: as a file, or as attachments that HQ sends."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from kit.alerts import lifecycle
from kit.alerts.message import Attachment
from kit.devices import sound_files
from kit.node import database, files, settings
from kit.node.authoring import composing
from kit.node.gateway import homes
from kit.node.home import Node
from kit.node.messaging import attachments, in_force
from kit.node.messaging.in_force import Alert
from kit.node.sound import announcing, recordings
from kit.node.sound.announcing import Announcer
from kit.node.sound.studio import Studio, voices_of
from kit.outputs import announcements, performing, sounds
from kit.outputs.passages import Passage
from kit.outputs.sounds import RATE, Samples
from kit.words import Phrase, Refusal, phrase

# A file of what would go on for ever has it so many times, and no file is longer than this.
ENDLESS_TIMES = 5
MAX_FILE_SECONDS = 600
_NAME = "speech-{}.opus"


@dataclass(frozen=True)
class Written:
    seconds: float
    cautions: tuple[Phrase, ...]


@dataclass(frozen=True)
class Voiced:
    alert: Alert
    languages: tuple[str, ...]  # that speech was made in
    cautions: tuple[Phrase, ...]

    @property
    def news(self) -> Phrase | None:
        if not self.languages:
            return None
        revision, languages = self.alert.message.revision, ", ".join(self.languages)
        return phrase("speech.attached", revision=revision, languages=languages)


def write_speech(node: Node, document: str, path: Path) -> Written:
    """What the loudspeaker would play, had this document just been issued."""
    chosen = settings.load(homes.outermost(node.home))
    alert = _as_issued(node, in_force.find_alert(node, document))
    files.refuse_if_own(path)
    cautions = announcing.missing(chosen.voices, chosen.speaker.languages)
    recipient = announcing.recipient_of(node, alert.message)
    if alert.state == "elsewhere" or not announcements.is_audible(alert, recipient):
        cautions.append(phrase("speech.not_for_here"))
    with closing(Announcer(node, chosen.voices)) as announcer:
        chunks = announcer.for_file(
            alert, chosen.speaker, endless_times=ENDLESS_TIMES, most_seconds=MAX_FILE_SECONDS
        )
        samples = np.concatenate(list(chunks))
        cautions += filter(None, [announcer.fault])
    files.save(path, sound_files.wav(samples, RATE))
    return Written(len(samples) / RATE, tuple(cautions))


def attach_speech(node: Node, document: str, *, by: str | None = None) -> Voiced:
    """In a revision with the same words, so the text has gone out whatever happens here.

    A language that staff have recorded keeps its recording.
    """
    alert, chosen = composing.spoken_document(node, document), settings.load(node.home)
    message, issued = alert.message, replace(_as_issued(node, alert), still_ordered=())
    recorded = {
        recordings.language_of(it, message) for it in message.attachments if not is_synthesised(it)
    }
    reader = announcing.reader(node, chosen.speaker.languages, issued.regions)
    made, cautions = {}, []
    with closing(Studio(voices_of(chosen.voices))) as studio:
        for passage in (it for it in reader.alert(issued) if it.recorded_in not in recorded):
            language = passage.recorded_in
            if (samples := _whole(studio, passage)) is None:
                cautions.append(phrase("speech.left_out", language=phrase(f"language.{language}")))
            else:
                data = sound_files.opus(samples, RATE)
                made[language] = attachments.of_sound(_NAME.format(language), data, language), data
    if cautions:
        cautions += announcing.missing(chosen.voices, reader.languages)
    if made:
        draft = composing.draft_speech(node, alert, list(made.values()))
        alert = composing.send_draft(node, draft, by=by)
    return Voiced(alert, tuple(made), tuple(cautions))


def follow_with_speech(node: Node, sent: Alert, *, by: str | None = None) -> Voiced:
    """As `attach_speech`, for a message that has just gone out: nothing here is its failure."""
    try:
        return attach_speech(node, sent.message.document_id, by=by)
    except Refusal as refusal:
        cause = refusal.phrase
    except sqlite3.Error as error:
        cause = database.explain(error).phrase
    return Voiced(sent, (), (phrase("speech.not_attached", cause=cause),))


def _as_issued(node: Node, alert: Alert) -> Alert:
    if alert.state not in ("expired", "scheduled"):
        return alert
    message, here = alert.message, in_force.locality_of(node, node.member)
    revisions = in_force.document_of(node, message).revisions
    for standing in lifecycle.judge(list(revisions), here, alert.start or message.reported):
        return Alert(**vars(standing), via=alert.via, book=alert.book)
    return alert


def is_synthesised(attachment: Attachment) -> bool:
    return attachment.name == _NAME.format(attachment.language)


def _whole(studio: Studio, passage: Passage) -> Samples | None:
    """None if any of it cannot be said: it would replace a shelter's fuller reading."""
    said = [sounds.silence(performing.LEAD)]
    for line in passage.lines:
        if (piece := studio.say(line)) is None:
            return None
        said += [piece, sounds.silence(performing.BETWEEN_LINES)]
    whole = np.concatenate(said)
    return whole if len(whole) <= sound_files.MAX_SECONDS * RATE else None
