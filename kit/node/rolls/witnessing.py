"""HQ notes when it had what a shelter wrote with a doubtful clock: it cannot have happened later.

A shelter with no battery in its clock may never learn the time. Those who move on from it would
then be shown at two shelters for ever.
"""

from kit.node import clock, timekeeping
from kit.node.clock import Reading
from kit.node.home import Node
from kit.node.rolls import bookmarks, histories, writing
from kit.roll import dating, events
from kit.roll.events import Event

_BOOKMARK, _LAST = "witnessed_up_to", "last_witnessed"


def note_undated(node: Node) -> None:
    """Only what narrows a boot's time, so a week on a live link adds next to nothing."""
    if not node.is_hq:
        return
    now, is_in_doubt = node.read_clock(), bool(timekeeping.doubt_at_hq(node))
    if (last := node.recall(_LAST, Reading)) and (is_in_doubt or _was_put_forward(last, now)):
        _take_back(node)
    if is_in_doubt:
        return
    boots = histories.boots(node)
    narrowed = [
        it for it in _newest_of_each_boot(node) if dating.is_narrowed(it, now.unix_ms, boots)
    ]
    if narrowed:
        with writing.pen(node) as pen:
            for it in narrowed:
                pen.write(events.WITNESSED, it.node, seen=it.stamp)
        node.remember(_LAST, now)


def _was_put_forward(then: Reading, now: Reading) -> bool:
    leap_ms = now.unix_ms - then.unix_ms - now.uptime.since(then.uptime)
    return then.uptime.boot == now.uptime.boot and leap_ms > clock.AGREEMENT_MS


def _take_back(node: Node) -> None:
    """A slow clock's word would take someone off the roll of the shelter that they are in."""
    with writing.pen(node) as pen:
        for name, it in histories.witnessed(node, histories.of(node, node.roster.members)).items():
            pen.write(events.UNDONE, it.person, overrules=(events.reference(name),), seen=it.seen)
    node.remember(_LAST, None)
    node.remember(_BOOKMARK, None)


def _newest_of_each_boot(node: Node) -> list[Event]:
    """Of the shelters' undated events that have come since the last look."""
    incident, members = node.roster.incident.id, node.roster.members
    rows = node.db.conn.execute(
        "SELECT line FROM events NOT INDEXED WHERE rowid > ? AND incident = ? AND instr(line, ?)",
        [bookmarks.advance(node, _BOOKMARK, [incident]), incident, b'"trusted":false'],
    )
    newest: dict[tuple[str, str], Event] = {}
    for (line,) in rows:
        event = events.decode(line)
        if event.node in members and members[event.node].role == "shelter":
            boot = event.node, event.stamp.boot
            newest[boot] = max(event, newest.get(boot, event), key=lambda it: it.stamp.uptime_ms)
    return list(newest.values())
