"""Events on the road: sealed to HQ and to their place's nodes."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from kit.node import log
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.node.reporting import reports
from kit.node.rolls import histories, ledger
from kit.node.rolls.ledger import Written
from kit.roll import events, replies
from kit.trust import seals, signed_bundles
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


def endpoints(node: Node) -> list[str]:
    return [outbox.town_endpoint(node, it) for it in outbox.SEALED_EVENTS]


def send(node: Node, written: list[Written]) -> None:
    if node.member.role == "receiver":
        _post(node, written, [node.roster.members[node.hq_id]])
        return
    if not node.is_hq:
        # To itself as well, so that a node joined again on a new card gets its roll back.
        hq = node.roster.members[node.hq_id]
        _post(node, written, [hq, node.member, *_serving(node, node.member.place)])
        return
    for place, events_there in _by_place(written).items():
        if place != node.member.place and (serving := _serving(node, place)):
            # To itself as well: it may be lost while this is on the road, and its successor not.
            _post(node, events_there, [node.member, *serving])


def offer_again(node: Node) -> None:
    """Seal a place's whole roll anew for a reader that may lack what was cleared long ago."""
    if node.is_hq:
        _supply_new_nodes(node)
    if node.member.role not in ("shelter", "receiver"):
        return
    audience = {
        f"epoch {node.roster.epoch}",
        *reports.losses_of(node, node.hq_id),
        *(it.id for it in _serving(node, node.member.place)),
    }
    if audience <= set(node.recall("roll_audience", list[str]) or ()):
        return
    for entry in outbox.stored(node, _own_service(node)):
        if outbox.sender_of(entry.source) == node.id and not is_closed(node, entry.key):
            node.store.clear(entry.key)
    place = node.member.place or node.id
    send(node, [it for it in ledger.everything(node) if it[0].place == place])
    node.remember("roll_audience", sorted(audience))


def take(node: Node, sender: Member, key: str, sealed: bytes) -> None:
    if sender.role not in ("shelter", "hq"):
        raise Refusal("trust.wrong_role", name=sender.name)
    if not seals.is_for(sealed, node.id) and (sender.role == "hq" or not node.is_hq):
        return  # only passing through
    written = ledger.read(seals.unseal(sealed, sender.id, node.credentials.keys))
    if sender.role == "hq":
        ledger.merge(node, written)
    elif any(event.place != sender.place for event, _ in written):
        raise Refusal("trust.wrong_place", name=sender.name)
    elif node.is_hq:
        merged = _merge_or_hold(node, sender, key, written)
        readers = seals.readers(sealed)
        left_out = [it for it in _serving(node, sender.place) if it.id not in readers]
        _post(node, merged, left_out)
    elif sender.place != node.member.place:
        raise Refusal("trust.wrong_place", name=sender.name)
    elif sender.id not in node.roster.revoked:
        # Only its own word: passed on again from here, a forged author would slip past HQ's hold.
        ledger.merge(node, [(event, line) for event, line in written if event.node == sender.id])


def take_answers(node: Node, sender: Member, key: str, sealed: bytes) -> None:
    """A receiver speaks for its own household, to HQ, and writes on no roll."""
    if sender.role != "receiver":
        raise Refusal("answers.not_its_own", name=sender.name)
    if node.is_hq:
        written = ledger.read(seals.unseal(sealed, sender.id, node.credentials.keys))
        if not all(replies.is_households_own(event, sender.id) for event, _ in written):
            raise Refusal("answers.not_its_own", name=sender.name)
        _merge_or_hold(node, sender, key, written)


def readers_of(node: Node, key: str) -> set[str]:
    """Whom a stored roll is sealed to. Nobody, once it is cleared."""
    bundle = node.store.get(key)
    return seals.readers(signed_bundles.body_of(bundle)) if bundle else set()


def awaited_by(node: Node, key: str) -> set[str]:
    """Its readers, unless its incident is closed: then none of them would merge it."""
    return set() if is_closed(node, key) else readers_of(node, key)


def is_closed(node: Node, key: str) -> bool:
    roster = node.roster
    if not roster.closed or (bundle := node.store.get(key)) is None:
        return False
    # Rolls of the first two releases have no label, and they had no way to end an incident.
    label = seals.label_of(signed_bundles.body_of(bundle))
    return (label or roster.first_incident) in roster.closed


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
        known = [*histories.of(node, [person]).values(), *new]
        name = next((event.details.name for event in known if event.details.name), "")
        name = name or next((event.reply.name for event in new if event.reply), "")
        held.append(Held(node.roster.members[sender], person, name, tuple(e.kind for e in new)))
    return held


def accept_held(node: Node, sender: Member) -> int:
    """Merge what is held from this node. Returns how many people it concerned."""
    with node.transaction():
        count = sum(held.node == sender for held in list_held(node))
        if not count:
            raise Refusal("roll.nothing_held", name=sender.name)
        rows = node.db.execute("SELECT batch FROM held WHERE node = ? ORDER BY rowid", [sender.id])
        lines = dict.fromkeys(it for (batch,) in rows.fetchall() for it in events.split(batch))
        written = [(events.decode(line), line) for line in lines]
        ledger.merge(node, written)
        _post(node, written, _serving(node, sender.place))
        node.db.execute("DELETE FROM held WHERE node = ?", [sender.id])
        node.remember("signed_up_to", None)  # receipts passed these over
        log.write(node, phrase("log.accepted", name=sender.name, node=sender.id, count=count))
    return count


def held_keys(node: Node) -> set[str]:
    return {key for (key,) in node.db.execute("SELECT key FROM held")}


def _merge_or_hold(node: Node, sender: Member, key: str, written: list[Written]) -> list[Written]:
    """Returns what was new and is merged."""
    revoked, closed = node.roster.revoked, node.roster.closed
    clear, suspects = [], defaultdict[str, list[bytes]](list)
    for event, line in written:
        # A thief may have written this, or a volunteer before the node was lost.
        suspect = sender.id if sender.id in revoked else event.node
        if suspect not in revoked or event.incident in closed:  # which is kept aside anyway
            clear.append((event, line))
        # A post is nobody to rescue, and must not reach the screens along with those who are.
        elif event.kind not in events.OF_A_NOTICEBOARD and not ledger.has(node, line):
            suspects[suspect].append(line)
    for suspect, lines in suspects.items():
        node.db.execute("REPLACE INTO held VALUES (?, ?, ?)", [key, suspect, events.join(lines)])
        log.write(node, phrase("log.held", name=sender.name, node=suspect))
    return [it for it in ledger.merge(node, clear) if it[0].incident not in closed]


def _supply_new_nodes(node: Node) -> None:
    """A replacement, or a restored card, must know who is in its shelter, to check them out."""
    supplied = set(node.recall("roll_audience", list[str]) or ())
    shelters = (member for member in node.roster.in_service() if member.role == "shelter")
    cards = {member: _needs_of(node, member) for member in shelters}
    new = [member for member, names in cards.items() if names - supplied]
    if not new:
        return
    places, closed = {member.place for member in new}, node.roster.closed
    by_place = _by_place(
        it
        for it in ledger.everything(node)
        if it[0].place in places and it[0].incident not in closed
    )
    for member in new:
        _post(node, by_place[member.place or ""], [member])
    node.remember("roll_audience", sorted(supplied.union(*cards.values())))


def _needs_of(node: Node, member: Member) -> set[str]:
    """A name for each reason that this node has had to be given its place's whole roll."""
    # It takes no word from a revoked neighbour, not even what HQ had merged before.
    roster = node.roster
    revoked = (roster.members[it] for it in roster.revoked if it in roster.members)
    gone = (f"{member.id} without {it.id}" for it in revoked if it.place == member.place)
    return {member.id, *reports.losses_of(node, member.id), *gone}


def _serving(node: Node, place: str | None) -> list[Member]:
    return [member for member in node.roster.in_service() if place and member.place == place]


def _own_service(node: Node) -> Service:
    return Service.ANSWERS if node.member.role == "receiver" else Service.ROLL


def _by_place(written: Iterable[Written]) -> dict[str, list[Written]]:
    by_place = defaultdict(list)
    for each in written:
        by_place[each[0].place].append(each)
    return by_place


def _post(node: Node, written: list[Written], members: list[Member]) -> None:
    readers = {member.id: member.sealing_key for member in members}
    by_incident = defaultdict(list)
    for event, line in written if readers else ():
        by_incident[event.incident].append(line)
    for incident, lines in by_incident.items():
        for start in range(0, len(lines), _EVENTS_PER_BUNDLE):
            batch = events.join(lines[start : start + _EVENTS_PER_BUNDLE])
            outbox.post(node, _own_service(node), seals.seal(batch, node.id, readers, incident))
