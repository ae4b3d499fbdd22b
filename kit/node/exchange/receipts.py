"""Receipts: a node signs for the rolls that it writes or reads, and a shelter for what HQ sends.

They tell a sender what got through, and they clear a roll once all its readers have it.
"""

import hashlib
from collections.abc import Iterable
from typing import Annotated

import msgspec

from dtn.bundle import Bundle
from dtn.store import Entry, Label
from kit.node import log
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.node.membership import succession
from kit.node.messaging import message_store
from kit.node.reporting import reports
from kit.node.rolls import sealed_rolls
from kit.trust import signed_bundles
from kit.trust.roster import Member
from kit.words import safe_json

# Small enough to cross a link in one piece.
_MOST_SUBJECTS = 1000
# A shorter receipt is signed again with the next subjects added, and the longer one replaces it.
# Otherwise a live link would leave one for every check-in.
_ENOUGH_SUBJECTS = 100


class _Receipt(msgspec.Struct, frozen=True):
    # What a lost HQ signed for says nothing of what the restored one has.
    epoch: Annotated[int, msgspec.Meta(ge=1, lt=2**31)]
    subjects: list[str]

    def covers(self, other: "_Receipt") -> bool:
        return self.epoch >= other.epoch and set(self.subjects) >= set(other.subjects)


def send(node: Node) -> None:
    """Sign for whatever is on disk here and not yet signed for."""
    if node.member.role not in ("hq", "shelter") or succession.is_superseded(node):
        return
    # A new epoch wants everything signed again, and an update may read what this could not.
    terms = f"{node.roster.epoch} {message_store.reader(node)}"
    was_terms, serial = node.recall("signed_up_to", tuple[str, int]) or ("", 0)
    since = serial if was_terms == terms else 0
    if node.store.last_serial() > since:
        # Even a shelter with nothing to offer must tell a restored HQ that it has heard.
        is_news = was_terms != terms and node.roster.epoch > 1 and not node.is_hq
        owed = _owed(node, node.store.entries_since(since))
        _sign(node, [*owed, *[f"epoch {node.roster.epoch}"] * is_news])
        node.remember("signed_up_to", (terms, node.store.last_serial()))


def send_all_again(node: Node) -> None:
    query = "SELECT subject FROM receipts WHERE node = ? AND epoch = ?"
    node.remember("short_receipt", None)
    _sign(node, [subject for (subject,) in node.db.execute(query, [node.id, node.roster.epoch])])


def take(node: Node, sender: Member, bundle: Bundle, body: bytes) -> None:
    receipt = _decode(body)
    _keep(node, sender, bundle, receipt)
    insert = "INSERT OR IGNORE INTO receipts VALUES (?, ?, ?)"
    new = [
        subject
        for subject in receipt.subjects
        if node.db.conn.execute(insert, [subject, sender.id, receipt.epoch]).rowcount
    ]
    if new and sender.id == node.id:
        reports.owe(node)
    is_outdated = node.is_hq and receipt.epoch < node.roster.epoch  # a new epoch is sent all anyway
    if sender.id in (node.id, node.hq_id) and not is_outdated:
        _note_losses(node, new)
    if node.is_hq and sender.role == "shelter":
        for message in message_store.load(node, new):
            log.message(node, "log.delivered", message, who=sender.name)
    clear_delivered(node, new)


def clear_delivered(node: Node, keys: list[str]) -> None:
    """Of these, the rolls that no reader is waiting for."""
    rolls, revoked, believed = sealed_rolls.endpoints(node), node.roster.revoked, _believed(node)
    for entry in filter(None, map(node.store.entry, keys)):
        if entry.destination in rolls and not entry.retired:
            having = signers(node, entry.subject) & believed
            if (
                node.hq_id in having
                and sealed_rolls.awaited_by(node, entry.key) <= having | revoked
            ):
                node.store.clear(entry.key)


def clear_all_delivered(node: Node) -> None:
    """Each roll is judged as its receipts come, so again only when they count for more or less.

    Thousands wait for days on a doubled card, and judging one means reading it.
    """
    roster = node.roster
    readers = {it.id for it in roster.members.values() if it.place}
    grounds = map(sorted, (_believed(node) & readers, roster.revoked, roster.closed))
    terms = hashlib.sha256(msgspec.json.encode([node.read_clock().uptime.boot, *grounds]))
    if node.recall("rolls_judged", str) == terms.hexdigest():
        return
    query = "SELECT DISTINCT key FROM bundles JOIN receipts ON receipts.subject = key"
    rows = node.db.execute(f"{query} WHERE lane = ?", [outbox.ROLL_LANE])
    clear_delivered(node, [key for (key,) in rows])
    node.remember("rolls_judged", terms.hexdigest())


def is_signed_for(node: Node, subject: str) -> bool:
    return bool(node.db.execute("SELECT 1 FROM receipts WHERE subject = ?", [subject]).fetchall())


def signers(node: Node, subject: str) -> set[str]:
    query = "SELECT node FROM receipts WHERE subject = ? AND epoch >= ?"
    return {signer for (signer,) in node.db.execute(query, [subject, node.roster.epoch])}


def shelter_ids(node: Node) -> set[str]:
    return {member.id for member in node.roster.in_use() if member.role == "shelter"}


def _believed(node: Node) -> set[str]:
    """Of two machines with one identity, either may have signed, and the other still needs it."""
    return reports.reporting(node) - (reports.cloned(node) - node.roster.revoked)


def _sign(node: Node, subjects: list[str]) -> None:
    if not subjects:
        return
    epoch, short = node.roster.epoch, node.recall("short_receipt", _Receipt)
    subjects = [*(short.subjects if short and short.epoch == epoch else ()), *subjects]
    for start in range(0, len(subjects), _MOST_SUBJECTS):
        receipt = _Receipt(epoch, subjects[start : start + _MOST_SUBJECTS])
        body = msgspec.json.encode(receipt)
        take(node, node.member, outbox.sign(node, Service.RECEIPTS, body), body)
    node.remember("short_receipt", receipt if len(receipt.subjects) < _ENOUGH_SUBJECTS else None)


def _note_losses(node: Node, subjects: list[str]) -> None:
    """A copied or restored card meets its own receipt for a roll that it has never seen.

    Once HQ has signed too, nobody need carry that roll any more, so the card must ask for it.
    """
    query = "SELECT count(DISTINCT node) FROM receipts WHERE subject = ? AND node IN (?, ?)"
    for key in sorted(set(subjects) - node.store.known(subjects)):
        [(count,)] = node.db.conn.execute(query, [key, node.id, node.hq_id])
        if count == len({node.id, node.hq_id}):
            reports.note_loss(node, key)


def _owed(node: Node, entries: Iterable[Entry]) -> list[str]:
    rolls = sealed_rolls.endpoints(node)
    messages = [outbox.town_endpoint(node, it) for it in outbox.MESSAGE_SERVICES]
    attached = outbox.town_endpoint(node, Service.ATTACHMENTS)
    held, epoch, is_hq = sealed_rolls.held_keys(node), node.roster.epoch, node.is_hq
    query = "SELECT max(epoch) FROM receipts WHERE subject = ? AND node = ?"

    def is_owed(entry: Entry) -> bool:
        if entry.destination not in (*rolls, *messages, attached):
            return False
        [(signed_in,)] = node.db.conn.execute(query, [entry.subject, node.id])
        if signed_in:
            return bool(signed_in < epoch)
        if entry.destination == attached:
            return not is_hq
        if entry.destination in messages:
            return not is_hq and bool(message_store.load(node, [entry.subject]))
        if is_hq:
            return entry.key not in held
        is_own = outbox.sender_of(entry.source) == node.id
        return is_own or node.id in sealed_rolls.readers_of(node, entry.key)

    return sorted({entry.subject for entry in entries if is_owed(entry)})


def _keep(node: Node, sender: Member, bundle: Bundle, receipt: _Receipt) -> None:
    subject = f"receipt:{sender.id}:{next(iter(receipt.subjects), '')}"
    others = node.store.about(subject)
    outbox.keep(node, bundle, Label(subject, outbox.PRIORITY[Service.RECEIPTS]))
    for stored in filter(None, map(node.store.get, others)):
        key, other = stored.key, _decode(signed_bundles.body_of(stored))
        # Of two that say the same, every node must keep the same one.
        if receipt.covers(other) and (bundle.key < key or not other.covers(receipt)):
            node.store.clear(key)
        elif other.covers(receipt):
            node.store.clear(bundle.key)


def _decode(body: bytes) -> _Receipt:
    return safe_json.record(body, _Receipt)
