"""What is known to have got through, and what still waits for whom."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from kit.alerts.message import Message
from kit.node.exchange import mending, outbox, receipts
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.node.messaging import attachments, in_force, message_store
from kit.node.reporting import reports
from kit.words import Language, phrase

_MOST_NAMED = 3
_SHORT_ID = 6


@dataclass(frozen=True)
class Shelter:
    """One shelter's node, as its receipts and reports show it here."""

    id: str
    name: str
    last_heard: datetime | None
    # Of the documents on their way to it, those whose newest word it has signed for, and the rest.
    has: tuple[str, ...]
    lacks: tuple[str, ...]
    attachments_lacking: int
    rolls_waiting: int  # of its bundles that are here, those that HQ has not signed for
    cloned: bool

    @property
    def tally(self) -> str:
        return f"{len(self.has)}/{len(self.has) + len(self.lacks)}"

    def label(self, among: Sequence["Shelter"]) -> str:
        """Two nodes of one place share a name."""
        is_shared = sum(it.name == self.name for it in among) > 1
        return f"{self.name} ({self.id[:_SHORT_ID]})" if is_shared else self.name

    def lacking(self, titled: dict[str, str], language: Language) -> list[str]:
        names = [titled.get(document, document) for document in self.lacks]
        if count := self.attachments_lacking:
            names.append(phrase("desk.attachments_lacking", count=count).say(language))
        return names


@dataclass(frozen=True)
class _Cargo:
    """A message or an attachment that is on offer here."""

    subject: str
    message: Message | None  # None for an attachment, and for what cannot be read here
    is_attachment: bool
    meant_for: set[str]
    signed: set[str]

    @property
    def awaited_by(self) -> set[str]:
        return self.meant_for - self.signed


def list_shelters(node: Node) -> list[Shelter]:
    cargo = _cargo(node)
    meant_for, awaited_by = defaultdict[str, set[str]](set), defaultdict[str, set[str]](set)
    for it in cargo:
        if it.message:
            meant_for[it.message.document_id] |= it.meant_for
            awaited_by[it.message.document_id] |= it.awaited_by
    unsigned = Counter(shelter for it in cargo if it.is_attachment for shelter in it.awaited_by)
    heard, cloned, rolls = reports.last_heard(node), reports.cloned(node), _rolls_waiting(node)
    return [
        Shelter(
            member.id,
            member.name,
            heard.get(member.id),
            has=tuple(it for it in meant_for if member.id in meant_for[it] - awaited_by[it]),
            lacks=tuple(it for it in awaited_by if member.id in awaited_by[it]),
            attachments_lacking=unsigned[member.id],
            rolls_waiting=rolls[member.id],
            cloned=member.id in cloned,
        )
        for member in node.roster.in_use()
        if member.role == "shelter"
    ]


def titles(node: Node) -> dict[str, str]:
    """Of the documents that `list_shelters` names."""
    messages = message_store.load(node, _signers(node, Service.MESSAGES))
    return {it.document_id: it.title for it in messages}


def name_some(names: list[str]) -> str:
    return " / ".join([*names[:_MOST_NAMED], "…"] if len(names) > _MOST_NAMED else names)


def hq_has_roll(node: Node) -> bool | None:
    """None where no roll is kept for HQ."""
    if node.member.role != "shelter":
        return None
    return not (_rolls_waiting(node)[node.id] or mending.owes_roll(node))


def count_waiting(node: Node) -> int:
    """Bundles not known to be delivered: all aboard a ferry, and elsewhere a node's own."""
    role = node.member.role
    if role == "shelter":
        return _rolls_waiting(node)[node.id]
    outward = sum(
        role in ("ferry", "hq") or outbox.sender_of(entry.source) == node.id
        for it in _cargo(node)
        if it.awaited_by or not it.signed
        for entry in node.store.entries_about(it.subject)
        if not entry.retired
    )
    return outward + (count_rolls_waiting(node) if role == "ferry" else 0)


def count_rolls_waiting(node: Node) -> int:
    return _rolls_waiting(node).total()


def _rolls_waiting(node: Node) -> Counter[str]:
    rows = node.db.execute(
        "SELECT source, count(*) FROM bundles WHERE lane = ? AND NOT EXISTS (SELECT 1 FROM receipts"
        " WHERE receipts.subject = key AND node = ? AND epoch >= ?) GROUP BY source",
        [outbox.ROLL_LANE, node.hq_id, node.roster.epoch],
    )
    return Counter({outbox.sender_of(source): count for source, count in rows})


def _cargo(node: Node) -> list[_Cargo]:
    shelters = receipts.shelter_ids(node)
    # A restored card's receipts count again once it has caught up with them.
    believed = {it for it in shelters if not reports.has_forgotten(node, it)}
    cargo, attached_for = [], defaultdict[str, set[str]](set)
    for subject, signed in _signers(node, Service.MESSAGES).items():
        message = next(iter(message_store.load(node, [subject])), None)
        meant_for = _addressees(node, message, shelters) if message else shelters
        for copy in message_store.ids_of_copies(node, message) if message else ():
            if copy != subject:
                signed |= receipts.signers(node, copy)
        cargo.append(_Cargo(subject, message, False, meant_for, signed & believed))
        for attachment in message.attachments if message else ():
            attached_for[attachments.subject_of(attachment.sha256)] |= meant_for
    return cargo + [
        _Cargo(subject, None, True, attached_for.get(subject, shelters), signed & believed)
        for subject, signed in _signers(node, Service.ATTACHMENTS).items()
    ]


def _addressees(node: Node, message: Message, shelters: set[str]) -> set[str]:
    """Of any revision: one that leaves a shelter out takes the last off its screen."""
    if not message.consumers:
        return shelters
    revisions, members = message_store.related(node, message), node.roster.members
    return {
        it
        for it in shelters
        if any(map(in_force.locality_of(node, members[it]).is_addressed, revisions))
    }


def _signers(node: Node, service: Service) -> dict[str, set[str]]:
    """For each subject on offer, the most urgent first."""
    rows = node.db.execute(
        "SELECT bundles.subject, node FROM bundles LEFT JOIN receipts"
        " ON receipts.subject = bundles.subject AND epoch >= ?"
        " WHERE destination = ? AND +lane IS NOT NULL ORDER BY priority, serial",
        [node.roster.epoch, outbox.town_endpoint(node, service)],
    )
    signers: dict[str, set[str]] = {}
    for subject, signer in rows:
        signers.setdefault(subject, set()).update([signer] if signer else [])
    return signers
