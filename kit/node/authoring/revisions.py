"""The bare start of each message that HQ writes: a new document, or the next revision of one."""

import uuid
from dataclasses import replace

from kit.alerts.message import MAX_REVISION, Message
from kit.node.home import Node

# Each epoch numbers above the one before, so a restored HQ outranks what the lost one sent.
_REVISIONS_PER_EPOCH = 100_000


def first(node: Node, *, exercise: bool = False) -> Message:
    now = node.now().surely
    return Message(
        distribution_id=str(uuid.uuid4()),
        document_id=str(uuid.uuid4()),
        revision=(node.roster.epoch - 1) * _REVISIONS_PER_EPOCH + 1,
        format="edxl",
        status="exercise" if exercise else "actual",
        type="report",
        kind="notice",
        sent=now,
        issued=now,
        reported=now,
        created=now,
        sender=node.roster.town.name,
        title="",
        headline="",
    )


def after(node: Node, current: Message) -> Message:
    """The next revision, in HQ's own name."""
    blank = first(node)
    return replace(
        current,
        distribution_id=blank.distribution_id,
        revision=min(max(current.revision + 1, blank.revision), MAX_REVISION),
        type="update",
        sent=blank.sent,
        created=current.created or current.sent,
        sender=blank.sender,
        prefecture=blank.prefecture,
        language=blank.language,
        reason="",
        # A new revision of something that has expired is meant to be seen.
        valid_until=current.valid_until
        if (current.valid_until or blank.sent) > blank.sent
        else None,
    )
