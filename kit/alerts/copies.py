"""Messages that many towns would each pass on, so that a prefecture may send one for them all."""

from collections.abc import Hashable

from kit.alerts.message import JMA_PREFIX, Message


def is_shareable(message: Message) -> bool:
    return message.document_id.startswith(JMA_PREFIX) or message.kind == "civil_protection"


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
        tuple(it.sha256 for it in message.attachments),
    )
