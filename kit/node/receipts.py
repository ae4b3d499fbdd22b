"""Receipts: HQ signs for rolls and shelters for messages, so a sender learns what got through."""

from collections import defaultdict
from typing import Annotated

import msgspec

from kit.node import log, message_store, outbox, sealed_rolls
from kit.node.home import Node
from kit.node.outbox import Service
from kit.trust.roster import Member, Role
from kit.words import Refusal

_SIGNS_FOR: dict[Role, Service] = {"hq": Service.ROLL, "shelter": Service.MESSAGES}
_SUBJECTS_PER_RECEIPT = 5000


class _Receipt(msgspec.Struct, frozen=True):
    # What a lost HQ signed for says nothing of what the restored one has.
    epoch: Annotated[int, msgspec.Meta(ge=1, lt=2**31)]
    subjects: list[str]


def send(node: Node) -> None:
    """Sign for whatever is on disk here and not yet signed for."""
    if (service := _SIGNS_FOR.get(node.member.role)) is None:
        return
    signers, held = _signers(node), sealed_rolls.held_keys(node)
    owed = sorted(
        {
            entry.subject
            for entry in outbox.stored(node, service)
            if node.id not in signers[entry.subject] and entry.key not in held
        }
    )
    for start in range(0, len(owed), _SUBJECTS_PER_RECEIPT):
        receipt = _Receipt(node.roster.epoch, owed[start : start + _SUBJECTS_PER_RECEIPT])
        body = msgspec.json.encode(receipt)
        outbox.post(node, Service.RECEIPTS, body)
        take(node, node.member, body)


def take(node: Node, sender: Member, body: bytes) -> None:
    try:
        receipt = msgspec.json.decode(body, type=_Receipt)
    except (ValueError, RecursionError) as error:
        raise Refusal("trust.bad_record", detail=error) from error
    if node.is_hq and sender.role == "shelter":
        for message in message_store.load(node, receipt.subjects):
            log.message(node, "log.delivered", message, who=sender.name)
    node.db.conn.executemany(
        "INSERT OR IGNORE INTO receipts VALUES (?, ?, ?)",
        [(subject, sender.id, receipt.epoch) for subject in receipt.subjects],
    )


def count_waiting(node: Node) -> int:
    """Bundles not known to be delivered: all aboard a ferry, and elsewhere a node's own."""
    role, signers = node.member.role, _signers(node)
    waiting = 0
    for signer_role, service in _SIGNS_FOR.items():
        if signer_role == role:
            continue
        needed = {member.id for member in node.roster.in_service() if member.role == signer_role}
        waiting += sum(
            not entry.retired and not (needed and needed <= signers[entry.subject])
            for entry in outbox.stored(node, service)
            if role in ("ferry", "hq") or outbox.sender_of(entry.source) == node.id
        )
    return waiting


def _signers(node: Node) -> dict[str, set[str]]:
    signers = defaultdict(set)
    query = "SELECT subject, node FROM receipts WHERE epoch >= ?"
    for subject, signer in node.db.execute(query, [node.roster.epoch]):
        signers[subject].add(signer)
    return signers
