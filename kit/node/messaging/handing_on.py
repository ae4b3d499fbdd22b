"""Which messages another node still needs, and how urgently."""

from dtn.store import Label
from kit.alerts import documents, lifecycle
from kit.alerts.documents import Document
from kit.alerts.grades import RANKS
from kit.alerts.locality import Locality
from kit.alerts.message import Message
from kit.node.exchange import outbox, receipts
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.node.messaging import attachments, message_store

UNRANKED = outbox.PRIORITY[Service.MESSAGES] + RANKS[-1]


def weigh_all(node: Node) -> None:
    """After time has passed, or the town's regions or ranks have changed."""
    messages = message_store.load(node)
    for document in documents.gather(messages):
        weigh(node, document)
    counting = {it.distribution_id for it in messages}
    for entry in outbox.stored(node, Service.PREFECTURE):
        if not entry.retired and entry.subject not in counting:  # its sender has been dropped
            node.store.retire(entry.subject)


def weigh(node: Node, document: Document) -> None:
    """Offer what another node needs of this document, and nothing older.

    Receipts alone never end that: a shelter that opens tomorrow needs today's warning.
    """
    town = message_store.town_locality(node)
    sending = document.worth_sending(town)
    # What HQ sent on though it names no place of ours may lift something at the next stop.
    last = [] if document.revoked else [document.deciding(town), document.newest]
    spared = [*sending, *map(document.towns_copy, last)]
    is_done_with = sending and all(_is_done_with(node, document, it) for it in sending)
    if is_done_with and lifecycle.is_history(document, town, node.now().proven):
        sending = spared = []
    for message in sending:
        label = Label(message.distribution_id, _priority(document, town))
        if not node.store.about(label.subject):
            signed = message_store.signed(node, message)
            service = Service.PREFECTURE if message.prefecture else Service.MESSAGES
            outbox.keep(node, outbox.sign(node, service, signed), label)
        node.store.offer(label)
    every = {it.distribution_id for it in document.messages}
    node.store.retire(*every.difference(it.distribution_id for it in spared))
    for sha256 in {it.sha256 for message in document.revisions for it in message.attachments}:
        attachments.weigh(node, sha256)


def rank(document: Document, town: Locality) -> int:
    """A lift is as urgent as what it lifts."""
    if document.newest.revokes:
        return RANKS[0]
    said = filter(None, map(town.grade_of, document.revisions[-2:]))
    return min((town.ranked(grade).rank for grade in said), default=RANKS[-1])


def _is_done_with(node: Node, document: Document, message: Message) -> bool:
    """Every shelter has signed for it, or a full store has shed it."""
    subject, shelters = message.distribution_id, receipts.shelter_ids(node)
    if not node.store.about(subject):
        return bool(node.store.entries_about(subject))
    signed = (receipts.signers(node, it.distribution_id) for it in document.copies_of(message))
    return bool(shelters) and not shelters.difference(*signed)


def _priority(document: Document, town: Locality) -> int:
    is_real = document.newest.revokes or document.newest.status == "actual"
    lane = outbox.PRIORITY[Service.MESSAGES] if is_real else outbox.DRILL_PRIORITY
    return lane + rank(document, town)
