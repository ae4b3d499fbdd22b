"""Messages that many towns would each pass on, so that a prefecture may send one for them all."""

from collections.abc import Hashable

from kit.alerts.message import Message


def is_shareable(message: Message) -> bool:
    """A telegram is known by its series, since any sender may choose an ID that looks like one."""
    return (bool(message.series) or message.kind == "civil_protection") and not message.operations


def identity(message: Message) -> Hashable:
    """The same for two senders' copies of one revision."""
    return (
        message.document_id,
        message.revision,
        message.status,
        message.type,
        message.serial,
        message.sent,
        message.kind,
        message.areas,
        message.title,
        message.headline,
        message.text,
        tuple(it.sha256 for it in message.attachments),
    )
