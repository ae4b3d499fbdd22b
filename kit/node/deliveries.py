"""What is known to have got through, and what still waits for whom."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime

from dtn.store import LANE_WIDTH
from kit.node import mending, message_store, outbox, receipts, reports
from kit.node.home import Node
from kit.node.outbox import Service

_ROLL_LANE = outbox.PRIORITY[Service.ROLL] // LANE_WIDTH
_MOST_NAMED = 3


@dataclass(frozen=True)
class Shelter:
    """One shelter's node, as its receipts and reports show it here."""

    id: str
    name: str
    last_heard: datetime | None
    # Of the documents being handed on, those whose newest word it has signed for, and the rest.
    has: tuple[str, ...]
    lacks: tuple[str, ...]
    rolls_waiting: int  # of its bundles that are here, those that HQ has not signed for
    cloned: bool

    @property
    def tally(self) -> str:
        return f"{len(self.has)}/{len(self.has) + len(self.lacks)}"


def list_shelters(node: Node) -> list[Shelter]:
    signers = _message_signers(node)
    by_document = defaultdict(list)
    for message in message_store.load(node, signers):
        by_document[message.document_id].append(signers[message.distribution_id])
    heard, cloned, rolls = reports.last_heard(node), reports.cloned(node), _rolls_waiting(node)

    def documents(member_id: str, *, had: bool) -> tuple[str, ...]:
        return tuple(
            document
            for document, each in by_document.items()
            if all(member_id in signed for signed in each) == had
        )

    return [
        Shelter(
            member.id,
            member.name,
            heard.get(member.id),
            has=documents(member.id, had=True),
            lacks=documents(member.id, had=False),
            rolls_waiting=rolls[member.id],
            cloned=member.id in cloned,
        )
        for member in node.roster.in_service()
        if member.role == "shelter"
    ]


def titles(node: Node) -> dict[str, str]:
    """Of the documents that `list_shelters` names."""
    return {it.document_id: it.title for it in message_store.load(node, _message_signers(node))}


def name_some(documents: tuple[str, ...], titled: dict[str, str]) -> str:
    named = [titled.get(document, document) for document in documents[:_MOST_NAMED]]
    return " / ".join([*named, "…"] if len(documents) > _MOST_NAMED else named)


def hq_has_roll(node: Node) -> bool | None:
    """None where no roll is kept for HQ."""
    if node.member.role != "shelter":
        return None
    return not (_rolls_waiting(node)[node.id] or mending.owes_roll(node))


def count_waiting(node: Node) -> int:
    """Bundles not known to be delivered: all aboard a ferry, and elsewhere a node's own."""
    role, shelters = node.member.role, receipts.shelter_ids(node)
    if role == "shelter":
        return _rolls_waiting(node)[node.id]
    messages = sum(
        role in ("ferry", "hq") or outbox.sender_of(entry.source) == node.id
        for subject, signed in _message_signers(node).items()
        if not (shelters and shelters <= signed)
        for entry in node.store.entries_about(subject)
        if not entry.retired
    )
    return messages + (count_rolls_waiting(node) if role == "ferry" else 0)


def count_rolls_waiting(node: Node) -> int:
    return _rolls_waiting(node).total()


def _rolls_waiting(node: Node) -> Counter[str]:
    rows = node.db.execute(
        "SELECT source, count(*) FROM bundles WHERE lane = ? AND NOT EXISTS (SELECT 1 FROM receipts"
        " WHERE receipts.subject = key AND node = ? AND epoch >= ?) GROUP BY source",
        [_ROLL_LANE, node.hq_id, node.roster.epoch],
    )
    return Counter({outbox.sender_of(source): count for source, count in rows})


def _message_signers(node: Node) -> dict[str, set[str]]:
    """For each message on offer, the most urgent first."""
    rows = node.db.execute(
        "SELECT bundles.subject, node FROM bundles LEFT JOIN receipts"
        " ON receipts.subject = bundles.subject AND epoch >= ?"
        " WHERE destination = ? AND +lane IS NOT NULL ORDER BY priority, serial",
        [node.roster.epoch, outbox.town_endpoint(node, Service.MESSAGES)],
    )
    # A restored card's receipts count again once it has caught up with them.
    believed = {it for it in receipts.shelter_ids(node) if not reports.has_forgotten(node, it)}
    signers: dict[str, set[str]] = {}
    for subject, signer in rows:
        signers.setdefault(subject, set()).update(believed & {signer})
    return signers
