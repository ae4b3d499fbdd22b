"""HQ notes when it had what a shelter wrote with a doubtful clock: it cannot have happened later.

A shelter with no battery in its clock may never learn the time. Those who move on from it would
then be shown at two shelters for ever.
"""

from kit.node import clock, timekeeping
from kit.node.home import Node
from kit.node.rolls import bookmarks, histories, writing
from kit.roll import dating, events
from kit.roll.events import Event


def note_undated(node: Node) -> None:
    """Only what narrows a boot's time, so a week on a live link adds next to nothing."""
    if not node.is_hq or timekeeping.doubt_at_hq(node):
        return
    boots, now_ms = histories.boots(node), node.now().reading.unix_ms
    narrowed = [
        it
        for it in _newest_of_each_boot(node)
        if dating.is_narrowed(it, now_ms, boots, by_ms=clock.AGREEMENT_MS)
    ]
    if narrowed:
        with writing.pen(node) as pen:
            for it in narrowed:
                pen.write(events.WITNESSED, it.node, seen=it.stamp)


def _newest_of_each_boot(node: Node) -> list[Event]:
    """Of the shelters' undated events that have come since the last look."""
    incident, members = node.roster.incident.id, node.roster.members
    rows = node.db.conn.execute(
        "SELECT line FROM events NOT INDEXED WHERE rowid > ? AND incident = ? AND instr(line, ?)",
        [bookmarks.advance(node, "witnessed", [incident]), incident, b'"trusted":false'],
    )
    newest: dict[tuple[str, str], Event] = {}
    for (line,) in rows:
        event = events.decode(line)
        if event.node in members and members[event.node].role == "shelter":
            boot = event.node, event.stamp.boot
            newest[boot] = max(event, newest.get(boot, event), key=lambda it: it.stamp.uptime_ms)
    return list(newest.values())
