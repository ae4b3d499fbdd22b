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

_BOOKMARK, _ANCHOR, _SLOW_AT = "witnessed_up_to", "last_witnessed", "proved_slow_at"
# A slow clock soon passes the time that showed it up, and is no better for that.
_DISTRUST_MS = 7 * 24 * 60 * 60_000


def note_undated(node: Node) -> None:
    """Only what narrows a boot's time, so a week on a live link adds next to nothing."""
    if not node.is_hq:
        return
    now = node.now()
    # A clock that was never set can note nothing, and says nothing against earlier boots.
    if not (now.trusted and _heed_clock(node, now.reading)):
        return
    boots = histories.boots(node)
    narrowed = [
        it
        for it in _newest_of_each_boot(node)
        if dating.is_narrowed(it, now.reading.unix_ms, boots)
    ]
    if narrowed:
        with writing.pen(node) as pen:
            for it in narrowed:
                pen.write(events.WITNESSED, it.node, seen=it.stamp)


def _heed_clock(node: Node, now: Reading) -> bool:
    """Take back all that a slow clock may have noted. Returns whether it is fit to note more."""
    if _was_put_forward(node, now):
        _take_back(node)
        node.remember(_SLOW_AT, None)
    slow_at_ms = node.recall(_SLOW_AT, int)
    was_fit = slow_at_ms is None or now.unix_ms - slow_at_ms > _DISTRUST_MS
    if not timekeeping.doubt_at_hq(node):
        return was_fit
    if was_fit:
        _take_back(node)
    node.remember(_SLOW_AT, now.unix_ms)
    return False


def _was_put_forward(node: Node, now: Reading) -> bool:
    """Since the last look. Across a restart, that cannot be told from the time with no power."""
    then = node.recall(_ANCHOR, Reading)
    if then is None or then.uptime.boot != now.uptime.boot:
        node.remember(_ANCHOR, now)
        return False
    leap_ms = now.unix_ms - then.unix_ms - now.uptime.since(then.uptime)
    if abs(leap_ms) > clock.AGREEMENT_MS:
        node.remember(_ANCHOR, now)
    return leap_ms > clock.AGREEMENT_MS


def _take_back(node: Node) -> None:
    """A slow clock's word would take someone off the roll of the shelter that they are in."""
    with writing.pen(node) as pen:
        for name, it in histories.witnessed(node, histories.of(node, node.roster.members)).items():
            pen.write(events.UNDONE, it.person, overrules=(events.reference(name),), seen=it.seen)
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
