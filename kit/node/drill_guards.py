"""All that crosses from a drill to the real roll unasked: what hides someone who is on both.

A resident who tells a drill's desk that they have fled abuse will not think to say it again.
"""

from kit.node import histories, writing
from kit.node.home import Node
from kit.roll import cards, events, people
from kit.roll.events import Details

_HEEDED = "drill_guards"
_SAID_AT_A_DESK = (events.REGISTERED, events.CORRECTED)


def carry_back(node: Node) -> None:
    """Each once, so that staff can lift one that was only acted."""
    roster, heeded = node.roster, set(node.recall(_HEEDED, list[str]) or ())
    guarded = (_guarded(node, drill) for drill in roster.drills if node.member.place)
    found = {events.reference(name): it for each in guarded for name, it in each.items()}
    if found.keys() == heeded:
        return
    boots = histories.boots(node, roster.real.id)
    for name in found.keys() - heeded:
        person, guard = found[name].person, cards.guards(found[name].details)
        record = people.describe(histories.of(node, [person], roster.real.id), boots)
        if record and (
            (guard.protected and not record.protected)
            or (guard.consent is False and record.consent)
        ):
            with writing.pen(node, incident=roster.real.id) as pen:
                place = record.place if node.is_hq else ""
                pen.write(events.CORRECTED, person, place=place, details=guard)
    node.remember(_HEEDED, sorted(found))


def _guarded(node: Node, drill: str) -> dict[bytes, events.Event]:
    rows = node.db.conn.execute(
        "SELECT id, line FROM events WHERE incident = ? AND (instr(line, ?) OR instr(line, ?))",
        [drill, b'"protected":true', b'"consent":false'],
    )
    return {
        name: it
        for name, line in rows.fetchall()
        if (it := events.decode(line)).kind in _SAID_AT_A_DESK
        # The copy of the register, and HQ's advice, only repeat what was said elsewhere.
        and it.source not in (events.BY_FILE, events.BY_ADVICE)
        and cards.guards(it.details) != Details()
    }
