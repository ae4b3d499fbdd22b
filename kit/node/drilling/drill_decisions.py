"""Someone in a drill was found to be real, and word of them was still on the road."""

from msgspec.structs import replace

from kit.node.home import Node
from kit.node.rolls import bookmarks, histories, people_table, writing
from kit.roll import cards, dating, events, stays
from kit.roll.events import Event, History


def follow(node: Node) -> None:
    """HQ and a shelter each go on working until they hear that the other found it real."""
    roster, kinds = node.roster, (events.CORRECTED, events.LEFT, events.UNDONE)
    over = [it for it in roster.drills if it != roster.incident.id and node.member.place]
    since = bookmarks.advance(node, "drill_followed", [roster.real.id, *over]) if over else 0
    for drill in over:
        rows = node.db.conn.execute(
            "SELECT DISTINCT person FROM events"
            " WHERE incident = ? AND (instr(line, ?) OR instr(line, ?) OR instr(line, ?))"
            " AND person IN (SELECT person FROM events NOT INDEXED WHERE rowid > ?)",
            [drill, *(f'"kind":"{it}"'.encode() for it in kinds), since],
        )
        for (person,) in rows.fetchall():
            known = histories.of(node, [person], roster.real.id)
            if any(it.other == drill for it in events.standing(known).values()):
                of_drill = histories.of(node, [person], drill)
                _drop_outdated(node, drill, events.standing(known), of_drill)
                _repeat(node, known, events.standing(of_drill))


def came_again(node: Node, known: History, of_drill: History) -> bool:
    """Since their last arrival in the drill, whether or not they are still there."""
    *_, last = (it for it in events.standing(of_drill).items() if it[1].kind == events.ARRIVED)
    if events.reference(last[0]) in _decided_on(known):
        return True
    for stay in stays.gather(events.standing(known)):
        if stay.arrival.source == events.BY_DECISION:  # its time is not that of their coming
            if not stay.end and stay.arrival.place == last[1].place:
                return True
        elif _surely_follows(stay[:2], last) or (
            (record := people_table.get(node, stay.arrival.person)) and record.present
        ):
            return True
    return False


def _drop_outdated(node: Node, drill: str, known: History, of_drill: History) -> None:
    """A decision is dated when it is made, so it would outrank what happened unseen before it."""
    came = [it for it in of_drill.items() if it[1].kind == events.ARRIVED]
    arrivals = [it for it in known.items() if it[1].kind == events.ARRIVED]

    def is_newer_word(name: bytes, event: Event, decision: Event) -> bool:
        if events.reference(name) in decision.overrules:
            return False
        if event.source == events.BY_DECISION:
            return (event.other, event.place) == (drill, decision.place)
        return bool(came) and all(_surely_follows((name, event), it) for it in came)

    for at, (name, it) in enumerate(arrivals):
        if it.other == drill and any(is_newer_word(*each, it) for each in arrivals[:at]):
            with writing.pen(node, incident=node.roster.real.id) as pen:
                pen.write(
                    events.UNDONE, it.person, place=it.place, overrules=(events.reference(name),)
                )


def _surely_follows(later: tuple[bytes, Event], earlier: tuple[bytes, Event]) -> bool:
    return dating.follows(later, earlier, dating.NOTHING_LEARNED, strictly=True)


def _repeat(node: Node, known: History, of_drill: History) -> None:
    seen = _decided_on(known)
    visits = (it for it in of_drill.values() if it.kind in (events.ARRIVED, events.LEFT))
    last = {it.place: it for it in visits}
    open_stays = (it.arrival for it in stays.gather(events.standing(known)) if not it.end)
    kept_at = {it.place for it in open_stays if it.source == events.BY_DECISION}
    for name, it in of_drill.items():
        has_left = it.kind == events.LEFT and last[it.place] is it and it.place in kept_at
        if events.reference(name) in seen or not (has_left or it.kind == events.CORRECTED):
            continue
        # Written anew, it would outrank a later refusal. So it may only ever hide more.
        guards = cards.guards(it.details)
        details = replace(it.details, consent=guards.consent, protected=guards.protected)
        with writing.pen(node, incident=node.roster.real.id) as pen:
            said = {"source": events.BY_DECISION, "overrules": (events.reference(name),)}
            pen.write(it.kind, it.person, place=it.place, details=details, **said)


def _decided_on(known: History) -> set[str]:
    """The events of drills that this history on the real roll has taken in, by reference."""
    return {
        name for it in known.values() if it.source == events.BY_DECISION for name in it.overrules
    }
