"""Erasing a closed incident's personal data, once HQ has all that this node knows of it."""

import json
from collections import defaultdict
from collections.abc import Iterable

from dtn import durable
from kit.node import log
from kit.node.answering import supporters
from kit.node.drilling import drill_bounds
from kit.node.exchange import mending, outbox, receipts
from kit.node.exchange.outbox import Service
from kit.node.home import PRINTOUTS, Node
from kit.node.neighbours import away
from kit.node.rolls import (
    directory,
    drafts,
    histories,
    ledger,
    people_table,
    scrubbing,
    sealed_rolls,
    writing,
)
from kit.node.rolls.ledger import Written
from kit.roll import cards, dating, events, stays
from kit.roll.dating import Boots
from kit.roll.events import Event, History
from kit.trust.roster import Closure
from kit.words import phrase

CLOSED_HERE = "closed_here"  # the last incident that this machine closed
_IN_BACKUP = "came_before_backup"


def erase_what_is_due(node: Node) -> None:
    closed = node.roster.closed
    if not (due := closed.keys() - erased(node)):
        return
    unseen = set[str]()
    if unheard := due - set(node.recall("closures_heard", list[str]) or ()):
        node.remember("closures_heard", list(closed))
        directory.erase_closed(node)
        receipts.clear_delivered(node, _rolls(node))
        for incident in unheard if node.member.role == "shelter" else ():
            _wind_up(node, closed[incident])
        others = unheard - node.roster.drills.keys() - {node.recall(CLOSED_HERE, str)}
        for incident in others if node.is_hq else ():
            unseen |= _inherit(node, closed[incident])
    if node.member.role == "shelter" and _holds_what_hq_lacks(node):
        return
    if node.is_hq:
        _release_held(node)
    # What HQ has of a drill goes only when its staff say so: they may never have seen it.
    drills = node.roster.drills.keys()
    is_real = bool(due - drills)
    if not node.is_hq:
        erase(node, due)
    elif is_real:  # and only its own staff's close takes those who came late to an earlier one
        gone = closed.keys() if node.recall(CLOSED_HERE, str) in due else due
        erase(node, gone - drills, spared=unseen)
    if is_real:
        node.remember(_IN_BACKUP, None)
        away.erase(node, is_own_close=node.recall(CLOSED_HERE, str) in due)
    node.db.execute("DELETE FROM sightings")
    # By the time a drill is erased, a half-filled card is a real person's.
    half_filled = drafts.all_files(node.home) if is_real else []
    durable.remove([*half_filled, *(node.home / PRINTOUTS).glob("*")])
    node.remember("erased", sorted(erased(node) | due))
    if node.member.place:
        log.write(node, phrase("incident.erased" if is_real else "drill.erased_here"))


def note_restored(node: Node) -> None:
    """The lost HQ knew of these arrivals, so a close of its own has dealt with them."""
    node.remember(_IN_BACKUP, list(drill_bounds.arrivals(node, node.roster.real.id)))


def erased(node: Node) -> set[str]:
    return set(node.recall("erased", list[str]) or ())


def erase(node: Node, incidents: set[str], *, spared: Iterable[str] = ()) -> None:
    chosen = (
        "FROM events WHERE incident IN (SELECT value FROM json_each(?))"
        " AND person NOT IN (SELECT value FROM json_each(?))"
    )
    values = [json.dumps(sorted(incidents)), json.dumps(sorted(spared))]
    if node.is_hq:
        # Their hashes tell what a late ferry brings again from what HQ never had.
        node.db.execute(f"INSERT OR IGNORE INTO erased SELECT id {chosen}", values)
    node.db.execute(f"DELETE {chosen}", values)
    for table in ("radioed_calls", "supporter_notices"):
        node.db.execute(
            f"DELETE FROM {table} WHERE incident IN (SELECT value FROM json_each(?))", values[:1]
        )
    if node.member.place:
        people_table.bring_up_to_date(node)
    scrubbing.ask(node, "all")


def digests(node: Node, written: Iterable[Written]) -> dict[str, str]:
    """By place, of what its own nodes wrote, in any order."""
    sums = defaultdict[str, int](int)
    for event, line in written:
        if event.node != node.hq_id:
            sums[event.place] ^= int.from_bytes(events.name_of(line)[:16])
    return {place: f"{it:032x}" for place, it in sums.items()}


def _wind_up(node: Node, closure: Closure) -> None:
    written, place = list(ledger.everything(node, closure.id)), node.member.place or ""
    if digests(node, written).get(place) == closure.digests.get(place):
        return
    # Receipts prove too little: an HQ that was restored has lost some of what it signed for.
    sealed_rolls.send(node, written)
    if closure.id in node.roster.drills:
        return  # they may be playing still, so HQ sets them aside for a person to decide
    _keep_newcomers(node, closure.id, written, closure.unix_ms)


def _inherit(node: Node, closure: Closure) -> set[str]:
    """Another HQ has closed the incident that this one was using. Returns whom to keep aside."""
    restored = node.roster.succession
    since_ms = min(closure.unix_ms, restored.unix_ms - 1) if restored else closure.unix_ms
    written = list(ledger.everything(node, closure.id))
    here = [it for it in written if it[0].place == node.member.place]
    _keep_newcomers(node, closure.id, here, since_ms)
    supporters.carry_over(node, supporters.of_households(node, closure.id))
    # While two HQs were at work, even an early arrival may have reached only this one.
    were_two = any(it.unix_ms <= closure.unix_ms for it in node.roster.successions)
    boots, ours = histories.boots(node, closure.id), digests(node, written)
    backed_up = set(node.recall(_IN_BACKUP, list[str]) or ())

    def may_be_unseen(it: Event) -> bool:
        time = dating.time_of(it, boots)
        is_from_backup = it.person in backed_up and time.unix_ms <= closure.unix_ms
        differs = it.node == node.hq_id or ours.get(it.place) != closure.digests.get(it.place)
        return differs and (were_two or not is_from_backup)

    return {
        person
        for person, history in histories.by_person(written).items()
        if any(map(may_be_unseen, _still_there(history)))
    }


def _keep_newcomers(node: Node, incident: str, written: list[Written], since_ms: int) -> None:
    """Word of the close may take a month, and the next disaster may not wait for it."""
    boots, drill = histories.boots(node, incident), drill_bounds.latest(node)
    by_person = histories.by_person(written)
    # Word of a drill may have come with it, and these were on a real roll.
    with writing.pen(node, incident=node.roster.real.id) as pen:
        for person, card in cards.for_another_roll(by_person, boots).items():
            if _came_after(history := by_person[person], boots, since_ms):
                pen.write(events.REGISTERED, person, details=card)
                is_sure = drill and drill.is_on and not _came_after(history, boots, drill.began_ms)
                pen.write(events.ARRIVED, person, source=events.BY_DECISION if is_sure else "")
    drill_bounds.heed(node)


def _came_after(history: History, boots: Boots, unix_ms: int) -> bool:
    return any(dating.time_of(it, boots).unix_ms > unix_ms for it in _still_there(history))


def _still_there(history: History) -> list[Event]:
    return [it.arrival for it in stays.gather(events.standing(history)) if not it.end]


def _rolls(node: Node) -> list[str]:
    return [entry.key for entry in outbox.stored(node, Service.ROLL) if not entry.retired]


def _holds_what_hq_lacks(node: Node) -> bool:
    """A roll of its place, even another node's: that node may never reach HQ."""
    is_waiting = any(
        node.hq_id not in receipts.signers(node, key)
        and sealed_rolls.is_closed(node, key)
        and node.id in sealed_rolls.readers_of(node, key)
        for key in _rolls(node)
    )
    return is_waiting or mending.owes_roll(node)  # last, since reading a bundle finds its rot


def _release_held(node: Node) -> None:
    """What nobody accepted goes with the rest, and the revoked node gets its receipt."""
    for row, batch in node.db.execute("SELECT rowid, batch FROM held").fetchall():
        written = ledger.read(batch)
        if all(event.incident in node.roster.closed for event, _ in written):
            ledger.merge(node, written)
            node.db.execute("DELETE FROM held WHERE rowid = ?", [row])
            node.remember("signed_up_to", None)
