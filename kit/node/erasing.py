"""Erasing a closed incident's personal data, once HQ has all that this node knows of it."""

import json

from dtn import durable
from kit.node import (
    directory,
    drafts,
    ledger,
    log,
    mending,
    outbox,
    people_table,
    receipts,
    sealed_rolls,
)
from kit.node.home import PRINTOUTS, Node
from kit.node.outbox import Service
from kit.roll import events
from kit.words import phrase


def erase_what_is_due(node: Node) -> None:
    if not (due := node.roster.closed.keys() - erased(node)):
        return
    if node.recall("closures_heard", int) != len(node.roster.closed):
        node.remember("closures_heard", len(node.roster.closed))
        directory.erase_closed(node)
        receipts.clear_delivered(node, _rolls(node))
        node.remember("scrub", True)
    if node.member.role == "shelter" and _holds_what_hq_lacks(node):
        return
    if node.is_hq:
        _release_held(node)
    erase(node, due)
    node.db.execute("DELETE FROM sightings")
    durable.remove([*drafts.all_files(node.home), *(node.home / PRINTOUTS).glob("*")])
    node.remember("erased", sorted(erased(node) | due))
    if node.member.place:
        log.write(node, phrase("incident.erased"))


def erased(node: Node) -> set[str]:
    return set(node.recall("erased", list[str]) or ())


def erase(node: Node, incidents: set[str]) -> None:
    chosen = "FROM events WHERE incident IN (SELECT value FROM json_each(?))"
    values = [json.dumps(sorted(incidents))]
    if node.is_hq:
        # Their hashes tell what a late ferry brings again from what HQ never had.
        node.db.execute(f"INSERT OR IGNORE INTO erased SELECT id {chosen}", values)
    node.db.execute(f"DELETE {chosen}", values)
    if node.member.place:
        people_table.bring_up_to_date(node)
    node.remember("scrub", True)


def scrub(node: Node) -> None:
    """Deleted rows linger in free pages and in the write-ahead log. Not within a transaction."""
    if node.db.conn.in_transaction or not node.recall("scrub", bool):
        return
    node.db.execute("VACUUM")
    [(is_busy, _, _)] = node.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    if not is_busy:
        node.remember("scrub", None)


def _rolls(node: Node) -> list[str]:
    return [entry.key for entry in outbox.stored(node, Service.ROLL) if not entry.retired]


def _holds_what_hq_lacks(node: Node) -> bool:
    """A roll of its place, even another node's: that node may never reach HQ."""
    return mending.owes_roll(node) or any(
        node.hq_id not in receipts.signers(node, key)
        and sealed_rolls.is_closed(node, key)
        and node.id in sealed_rolls.readers_of(node, key)
        for key in _rolls(node)
    )


def _release_held(node: Node) -> None:
    """What nobody accepted goes with the rest, and the revoked node gets its receipt."""
    for row, batch in node.db.execute("SELECT rowid, batch FROM held").fetchall():
        written = [(events.decode(line), line) for line in events.split(batch)]
        if all(event.incident in node.roster.closed for event, _ in written):
            ledger.merge(node, written)
            node.db.execute("DELETE FROM held WHERE rowid = ?", [row])
            node.remember("signed_up_to", None)
