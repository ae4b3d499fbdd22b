"""Messages that many towns would each pass on, so that a prefecture may send one for them all."""

from collections.abc import Hashable

from kit.alerts.message import JMA_PREFIX, STOP, Message


def is_shareable(message: Message) -> bool:
    """A telegram is known by its series, since any sender may choose an ID that looks like one."""
    is_public = bool(message.series) or message.kind == "civil_protection"
    return is_public and not message.form and not _commands(message)


def is_for_a_prefecture_to_send(message: Message) -> bool:
    """What is shareable, and what its own staff write of the same sort, or to withdraw either."""
    ends_telegram = message.type == "cancel" and _is_of_telegram(message) and not message.regions
    is_its_own = ends_telegram or message.kind in ("civil_protection", "revocation")
    return is_shareable(message) or (is_its_own and not _commands(message))


def reserves(message: Message) -> bool:
    """Whether its document is for the town alone to change.

    JMA uses one key for years, so a town's cancelling a telegram does not make that its own.
    """
    return not (message.prefecture or is_shareable(message) or _is_of_telegram(message))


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
        message.digest,
        message.areas,
        message.title,
        message.headline,
        message.text,
        tuple(it.sha256 for it in message.attachments),
    )


def _is_of_telegram(message: Message) -> bool:
    return message.document_id.startswith(JMA_PREFIX)


def _commands(message: Message) -> bool:
    """It works a device, or stops what a loudspeaker is saying."""
    stops = any(STOP in it.reproduction_media for it in message.recipients)
    return stops or bool(message.operations)
