"""Which machine is HQ, once one has been restored from a backup.

Every restore begins an epoch. Two restores of one backup begin the same epoch, and the lost HQ may
not be dead, so each also leaves a dated `Succession` in the roster. The latest is HQ.
"""

import secrets

import msgspec

from kit.node import clock, log
from kit.node.home import Node
from kit.node.membership import roster_entries
from kit.trust.roster import Closure, Entry, Succession
from kit.words import Phrase, phrase

_OWN = "succession"
# Each shelter node that has not yet given its roll in this epoch, with its place.
AWAITED = "awaited_rolls"
_HEARD_BEFORE = "heard_before_epoch"
_MOST_NAMED = 5


def take_over(node: Node) -> None:
    """Make this machine the town's HQ, above every other that it knows of."""
    node.require_role("home.hq_only", "hq")
    with node.transaction():
        last = node.roster.succession
        unix_ms = max(node.read_clock().unix_ms, last.unix_ms + 1 if last else 0)
        _begin_epoch(node, Succession(secrets.token_hex(8), unix_ms, node.roster.epoch + 1))


def keep_up(node: Node) -> None:
    """After each intake: outrank an earlier successor, and note whose rolls have come back."""
    roster = node.roster
    if not node.is_hq or (own := roster.succession) is None or is_superseded(node):
        return
    if any(it.id != own.id and it.epoch >= own.epoch for it in roster.successions):
        _begin_epoch(node, msgspec.structs.replace(own, epoch=roster.epoch + 1))
        return
    before = _awaited(node)
    awaited = {
        it.id: it.place or ""
        for it in roster.in_service()
        if it.role == "shelter"
        # A shelter signs in a new epoch once it has offered its roll again, and that goes first.
        and not _has_signed(node, it.id, own.epoch)
        # One that opened after the backup shows itself by what it signed for the lost HQ.
        and (it.id in before or _has_signed(node, it.id, 0))
    }
    if awaited != before:
        _await(node, awaited)
    # Two HQs each began a roll. Closing the other brings its people to `incident late`.
    for incident in () if awaited else roster.abandoned:  # by now, any real close has come
        roster_entries.add(node, Closure(incident, node.read_clock().unix_ms, {}, {}))


def is_superseded(node: Node) -> bool:
    """Then it signs for no roll: shelters would stop offering it to the HQ that counts."""
    latest = node.roster.succession
    return node.is_hq and latest is not None and latest.id != node.recall(_OWN, str)


def stale_since(node: Node) -> dict[str, int | None]:
    """When each awaited node was last heard with its roll, if ever, whatever it has reported."""
    awaited = _awaited(node)
    before = node.recall(_HEARD_BEFORE, dict[str, int]) if awaited else None
    return {it: (before or {}).get(it) for it in awaited}


def troubles(node: Node) -> list[Phrase]:
    roster = node.roster
    if roster.succession and is_superseded(node):
        since = clock.to_datetime(roster.succession.unix_ms)
        return [phrase("backup.superseded", at=clock.minute(since))]
    names = sorted({roster.places[it].name for it in _awaited(node).values()})
    listed = ", ".join([*names[:_MOST_NAMED], *["…"] * (len(names) > _MOST_NAMED)])
    return [phrase("backup.awaited", count=len(names), names=listed)] if names else []


def _begin_epoch(node: Node, own: Succession) -> None:
    node.remember(_OWN, own.id)
    roster_entries.publish(node, Entry(own.epoch, 1, own))
    # For earlier releases, which learn an epoch only from a fact that they can read.
    roster_entries.add(node, node.member)
    in_use = dict(node.db.execute("SELECT node, max(heard_ms) FROM reports GROUP BY node"))
    heard = in_use | stale_since(node)
    node.remember(_HEARD_BEFORE, {it: unix_ms for it, unix_ms in heard.items() if unix_ms})
    peopled = {it for (it,) in node.db.execute("SELECT DISTINCT place FROM people")}
    shelters = [it for it in node.roster.in_service() if it.role == "shelter" and it.place]
    # A node of the first release sends no report, so only its people show that it is in use.
    unreported = peopled - {it.place for it in shelters if it.id in in_use}
    _await(
        node,
        {it.id: it.place or "" for it in shelters if it.id in in_use or it.place in unreported},
    )
    log.write(node, phrase("backup.new_epoch", epoch=own.epoch))


def _has_signed(node: Node, member_id: str, least_epoch: int) -> bool:
    """From the newest back, since a town's receipts are too many to read at each exchange."""
    query = "SELECT 1 FROM receipts WHERE node = ? AND epoch >= ? ORDER BY rowid DESC LIMIT 1"
    return bool(node.db.conn.execute(query, [member_id, least_epoch]).fetchall())


def _awaited(node: Node) -> dict[str, str]:
    return node.recall(AWAITED, dict[str, str]) or {}


def _await(node: Node, awaited: dict[str, str]) -> None:
    node.remember(AWAITED, awaited)
    node.remember("directory", None)  # which leaves out the people of these places
