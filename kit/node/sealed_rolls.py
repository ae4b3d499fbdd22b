"""Events on the road: sealed to HQ and to their place's other nodes."""

from collections import defaultdict
from dataclasses import dataclass

from kit.node import ledger, log, outbox
from kit.node.home import Node
from kit.node.outbox import Service
from kit.roll import events
from kit.trust import seals
from kit.trust.roster import Member
from kit.words import Refusal, phrase

# About 200 kB: small enough to cross on a short contact.
_EVENTS_PER_BUNDLE = 500


@dataclass(frozen=True)
class Held:
    """What a revoked node wrote about one person, waiting for HQ's staff to decide."""

    node: Member
    person: str
    name: str
    kinds: tuple[str, ...]


def send(node: Node, lines: list[bytes]) -> None:
    if node.is_hq:
        return
    readers = _readers(node)
    for start in range(0, len(lines), _EVENTS_PER_BUNDLE):
        batch = events.join(lines[start : start + _EVENTS_PER_BUNDLE])
        outbox.post(node, Service.ROLL, seals.seal(batch, node.id, readers))


def offer_again(node: Node) -> None:
    """Seal the whole roll anew, if a node has joined this place or HQ has a new epoch."""
    if node.member.role != "shelter":
        return
    audience = {f"epoch {node.roster.epoch}", *_readers(node)}
    if audience <= set(node.recall("roll_audience", list[str]) or ()):
        return
    for entry in outbox.stored(node, Service.ROLL):
        if outbox.sender_of(entry.source) == node.id:
            node.store.retire(entry.subject)
    send(node, ledger.all_lines(node))
    node.remember("roll_audience", sorted(audience))


def take(node: Node, sender: Member, key: str, sealed: bytes) -> None:
    if sender.role != "shelter":
        raise Refusal("trust.wrong_role", name=sender.name)
    if not node.is_hq and not seals.is_for(sealed, node.id):
        return  # only passing through
    batch = seals.unseal(sealed, sender.id, node.credentials.keys)
    lines = events.split(batch)
    if any(events.decode(line).place != sender.place for line in lines):
        raise Refusal("trust.wrong_place", name=sender.name)
    if sender.id not in node.roster.revoked:
        ledger.merge(node, lines)
    elif node.is_hq and not all(ledger.has(node, line) for line in lines):
        # A thief may have written this, or a volunteer before the node was lost.
        node.db.execute("INSERT INTO held VALUES (?, ?, ?)", [key, sender.id, batch])
        log.write(node, phrase("log.held", name=sender.name, node=sender.id))


def list_held(node: Node) -> list[Held]:
    node.require_role("home.hq_only", "hq")
    waiting: dict[tuple[str, str], dict[bytes, events.Event]] = defaultdict(dict)
    for sender, batch in node.db.execute("SELECT node, batch FROM held ORDER BY rowid").fetchall():
        for line in events.split(batch):
            if not ledger.has(node, line):
                event = events.decode(line)
                waiting[sender, event.person][line] = event
    held = []
    for (sender, person), by_line in waiting.items():
        new = sorted(by_line.values(), key=lambda event: event.step)
        known = [*ledger.history(node, new[0].incident, person), *new]
        name = next((event.details.name for event in known if event.details.name), "")
        held.append(Held(node.roster.members[sender], person, name, tuple(e.kind for e in new)))
    return held


def accept_held(node: Node, sender: Member) -> int:
    """Merge what is held from this node. Returns how many people it concerned."""
    with node.transaction():
        count = sum(held.node == sender for held in list_held(node))
        if not count:
            raise Refusal("roll.nothing_held", name=sender.name)
        rows = node.db.execute("SELECT batch FROM held WHERE node = ? ORDER BY rowid", [sender.id])
        for (batch,) in rows.fetchall():
            ledger.merge(node, events.split(batch))
        node.db.execute("DELETE FROM held WHERE node = ?", [sender.id])
        log.write(node, phrase("log.accepted", name=sender.name, node=sender.id, count=count))
    return count


def held_keys(node: Node) -> set[str]:
    return {key for (key,) in node.db.execute("SELECT key FROM held")}


def _readers(node: Node) -> dict[str, bytes]:
    place = node.member.place
    return {
        member.id: member.sealing_key
        for member in node.roster.in_service()
        if member.id != node.id and (member.role == "hq" or member.place == place)
    }
