"""Pictures, sounds and maps. The signed text names each by its hash, and the bytes follow it."""

import hashlib
from pathlib import Path

import filetype
import msgspec

from dtn.bundle import Bundle
from dtn.store import Label
from kit.alerts import attachments as described
from kit.alerts import district_maps
from kit.alerts.message import Attachment
from kit.node import files
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.node.messaging import message_store
from kit.trust import signed_bundles
from kit.words import Refusal, typed

MAX_BYTES = 8 * 1024 * 1024
MAX_PER_MESSAGE = 16
_MAX_NAME = 255
_BARE = "bare"
_OPUS = "audio/ogg"


def load(path: Path, language: str = "") -> tuple[Attachment, bytes]:
    """A file that staff attach, known by its content."""
    with files.naming(path):
        data = files.read(path, MAX_BYTES)
        media_type = filetype.guess_mime(data) if data else None
        if is_map := district_maps.may_be_one(data):
            media_type, data = district_maps.MEDIA_TYPE, district_maps.pack(data)
        elif media_type not in described.SERVED:
            raise Refusal("compose.not_attachable")
        attachment = described.of(
            typed.published_field("name", path.name, _MAX_NAME), media_type, data
        )
    return msgspec.structs.replace(
        attachment, language=language, media_id=attachment.sha256[:32], is_map=is_map
    ), data


def of_sound(name: str, opus: bytes, language: str) -> Attachment:
    attachment = described.of(name, _OPUS, opus)
    return msgspec.structs.replace(attachment, language=language, media_id=attachment.sha256[:32])


def as_opus(attachment: Attachment, data: bytes) -> tuple[Attachment, bytes]:
    """A recording at a fraction of its size. Anything else, or what cannot be read, is kept."""
    if attachment.media_type not in described.SOUNDS or attachment.media_type == _OPUS:
        return attachment, data
    from kit.devices import sound_files  # these import numpy, which most commands never need
    from kit.outputs import sounds

    try:
        samples = sounds.levelled(*sound_files.decode(data))
    except Refusal:
        return attachment, data
    if not len(samples):
        return attachment, data
    opus = sound_files.opus(samples, sounds.RATE)
    return of_sound(f"{Path(attachment.name).stem}.opus", opus, attachment.language), opus


def post(node: Node, data: bytes) -> None:
    label = _label(hashlib.sha256(data).hexdigest())
    if not node.store.about(label.subject):
        outbox.keep(node, outbox.sign(node, Service.ATTACHMENTS, data), label)
    node.store.offer(label)


def take(node: Node, sender_id: str, bundle: Bundle, data: bytes) -> None:
    if sender_id != node.hq_id:
        raise Refusal("trust.not_hq", node=sender_id)
    sha256 = hashlib.sha256(data).hexdigest()
    outbox.keep(node, bundle, _label(sha256))
    weigh(node, sha256)


def take_bare(node: Node, data: bytes) -> None:
    """Bytes that a message names, from a sender that had no bundle of HQ's for them.

    Other nodes take HQ's attachments only in HQ's bundles, so only a prefecture's are handed on.
    """
    sha256 = hashlib.sha256(data).hexdigest()
    if any(it.prefecture for it in message_store.load(node, message_store.attaching(node, sha256))):
        take_prefectures(node, outbox.sign(node, Service.PREFECTURE_FILES, data), data)
        return
    label = Label(f"{_BARE}:{sha256}", outbox.UNKNOWN_PRIORITY)
    outbox.keep(node, outbox.sign(node, _BARE, data), label)
    node.store.retire(label.subject)


def take_prefectures(node: Node, bundle: Bundle, data: bytes) -> None:
    """Any node may hand one on: it is used only where a signed message gives its hash."""
    sha256 = hashlib.sha256(data).hexdigest()
    label = _prefectures_label(sha256)
    is_spare = bool(node.store.about(label.subject))  # each node that heard it signs its own
    outbox.keep(node, bundle, label)
    if is_spare:
        node.store.clear(bundle.key)
    weigh(node, sha256)


def has(node: Node, attachment: Attachment) -> bool:
    return bool(keys_of(node, attachment.sha256))


def read(node: Node, attachment: Attachment) -> bytes | None:
    """None until its bytes have come."""
    for bundle in filter(None, map(node.store.get, keys_of(node, attachment.sha256))):
        if hashlib.sha256(data := signed_bundles.body_of(bundle)).hexdigest() != attachment.sha256:
            raise Refusal("trust.altered")
        return data
    return None


def weigh(node: Node, sha256: str) -> None:
    """Hand it on while any message that has it is handed on, or none has come yet."""
    having = message_store.attaching(node, sha256)
    if not having or any(map(node.store.offered_about, having)):
        node.store.offer(_label(sha256))
        # `offer` would forget the spares, and they would be fetched again at every contact.
        if not node.store.offered_about((label := _prefectures_label(sha256)).subject):
            node.store.offer(label)
    else:
        node.store.retire(subject_of(sha256))
        node.store.retire(_prefectures_label(sha256).subject)


def subject_of(sha256: str) -> str:
    return f"sha256:{sha256}"


def keys_of(node: Node, sha256: str) -> list[str]:
    subjects = (subject_of(sha256), f"{_BARE}:{sha256}", _prefectures_label(sha256).subject)
    return next(filter(None, map(node.store.about, subjects)), [])


def _prefectures_label(sha256: str) -> Label:
    service = Service.PREFECTURE_FILES
    return Label(f"{service}:{sha256}", outbox.PRIORITY[service])


def _label(sha256: str) -> Label:
    return Label(subject_of(sha256), outbox.PRIORITY[Service.ATTACHMENTS])
