"""Finding the recordings that a node holds, and making them ready to play."""

import sqlite3
from collections.abc import Iterable
from contextlib import suppress

from kit.alerts.message import Attachment, Message
from kit.alerts.phrasebook import nearest_language
from kit.devices import sound_files
from kit.node.home import Node
from kit.node.messaging import attachments, in_force, message_store
from kit.outputs import sounds
from kit.outputs.sounds import Samples
from kit.words import Refusal


def language_of(attachment: Attachment, message: Message) -> str | None:
    """None unless it is a sound. One that names no language is in the message's own."""
    if not attachment.media_type.startswith("audio/"):
        return None
    return nearest_language(attachment.language or message.language)


def of_words(node: Node, message: Message, language: str) -> list[bytes]:
    """All that it has in this language, or nothing until all have come."""
    with suppress(Refusal, sqlite3.Error):
        newest = in_force.document_of(node, message).newest
        # HQ adds its speech in a later revision.
        if message.wordings and newest.wordings == message.wordings:
            message = newest
        named = [it for it in message.attachments if language_of(it, message) == language]
        return _read(node, named)
    return []


def stored(node: Node, media_id: str) -> list[bytes]:
    """The latest of this ID. An older one may say something else."""
    with suppress(Refusal, sqlite3.Error):
        for message in sorted(message_store.load(node), key=lambda it: it.issued, reverse=True):
            if named := [it for it in message.attachments if it.media_id == media_id]:
                return _read(node, named[:1])
    return []


def playable(data: bytes) -> Samples:
    """Refuses what is damaged, silent or too long."""
    if not len(samples := sounds.levelled(*sound_files.decode(data))):
        raise Refusal("speech.silent")
    return samples


def _read(node: Node, named: Iterable[Attachment]) -> list[bytes]:
    contents = [attachments.read(node, it) for it in named]
    return list(filter(None, contents)) if all(contents) else []
