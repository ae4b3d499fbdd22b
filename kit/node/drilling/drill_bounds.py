"""When a drill gives way. It never hides a real warning's evacuees, or anyone on the real roll.

Each node judges that for itself, since the one that is cut off is the one that needs it.
"""

from collections.abc import Iterator
from datetime import timedelta
from typing import Literal

from kit.alerts.grades import GRADES
from kit.node import clock, log
from kit.node.home import LEFT_DRILLS, Node
from kit.node.messaging import in_force
from kit.node.messaging.in_force import Alert
from kit.node.rolls import bookmarks, histories
from kit.roll import dating, events, people
from kit.roll.events import Event
from kit.trust.roster import Drill
from kit.words import phrase

Cause = Literal["staff", "warning", "people", "time"]

# Time enough for a ferry to go round the day before. Word of the end may never come.
LONGEST_HOURS = 72
_LONGEST_MS = LONGEST_HOURS * 60 * 60_000
# Level 3, a tsunami advisory or strong shaking: what sends people to a shelter.
_LAST_RANK = 4
# A volcano's warning may stand for years, and its town must still be able to practise.
_WARNING_IS_NEWS = timedelta(days=1)
_REAL_PEOPLE = "drill_real_people"


def latest(node: Node) -> Drill | None:
    return next(reversed(node.roster.drills.values()), None)


def cause_of_leaving(node: Node, drill: Drill) -> Cause | None:
    return _left(node).get(drill.id)


def heed(node: Node) -> None:
    """Leave the drill if there is cause. Nothing is read unless one is on."""
    if not ((drill := latest(node)) and drill.is_on):
        return
    # A shelter that only stood aside joins in once its real roll is empty.
    was = cause_of_leaving(node, drill)
    is_for_good = was and (was != "people" or node.is_hq)
    if not is_for_good and (cause := _cause(node, drill)) != was:
        leave(node, drill, cause)


def leave(node: Node, drill: Drill, cause: Cause | None) -> None:
    with node.transaction():
        left = _left(node) | {drill.id: cause}
        node.remember(LEFT_DRILLS, {name: it for name, it in left.items() if it})
        log.write(node, phrase(f"drill.left_{cause}" if cause else "drill.joined"))


def is_long_over(node: Node, drill: Drill) -> bool:
    ended_ms = drill.ended_ms or _lapse_ms(drill)
    return clock.to_unix_ms(node.now().surely) - ended_ms > _LONGEST_MS


def real_warning(node: Node, since_ms: int) -> Alert | None:
    # HQ's clock may have been fast as the drill began, and put right since.
    since = min(clock.to_datetime(since_ms), node.now().latest) - _WARNING_IS_NEWS
    for it in in_force.list_alerts(node):
        is_grave = min(GRADES[it.grade.name].rank, it.grade.rank) <= _LAST_RANK
        if it.message.status == "actual" and is_grave and it.message.issued >= since:
            return it
    return None


def arrivals(node: Node, incident: str) -> dict[str, dict[bytes, Event]]:
    """The history of everyone who has come to a shelter, on any roll."""
    rows = node.db.conn.execute(
        "SELECT person FROM events WHERE incident = ? AND instr(line, ?) ORDER BY rowid",
        [incident, f'"kind":"{events.ARRIVED}"'.encode()],
    )
    found = histories.of_each(node, (person for (person,) in rows), incident)
    return {person: it for person, it in found.items() if last_arrival(it)}


def last_arrival(history: events.History) -> Event | None:
    standing = reversed(events.standing(history).values())
    return next((it for it in standing if it.kind == events.ARRIVED), None)


def head_counts(node: Node) -> dict[bytes, Event]:
    """On the real roll, the one that stands for each place."""
    last = {it.place: (name, it) for name, it in _of_places(node) if it.kind == events.COUNTED}
    return {name: it for name, it in last.values() if it.count}


class Hours:
    """Tells what a shelter may have put on the real roll only for not having heard of a drill."""

    def __init__(self, node: Node, drill: Drill) -> None:
        self._drill, self._boots = drill, histories.boots(node, node.roster.real.id)
        left = (it for _, it in _of_places(node) if it.kind == events.LEFT_DRILL)
        self._knew = {it.place for it in left if it.other == drill.id}

    def __contains__(self, event: Event) -> bool:
        drill, unix_ms = self._drill, dating.time_of(event, self._boots).unix_ms
        is_meant = event.place in self._knew or event.source == events.BY_DECISION
        return not is_meant and drill.began_ms < unix_ms <= (drill.ended_ms or _lapse_ms(drill))


def _cause(node: Node, drill: Drill) -> Cause | None:
    if real_warning(node, drill.began_ms):
        return "warning"
    if drill.began_ms and clock.to_unix_ms(node.now().surely) > _lapse_ms(drill):
        return "time"
    return "people" if _has_real_people(node, drill) else None


def _has_real_people(node: Node, drill: Drill) -> bool:
    """Every write in a drill asks, so the real roll is read again only when it has changed."""
    real, places = node.roster.real.id, len(node.roster.places)
    terms = f"{drill.id} {drill.began_ms} {real} {bookmarks.count(node, real)} {places}"
    if (last := node.recall(_REAL_PEOPLE, tuple[str, bool])) and last[0] == terms:
        return last[1]
    # One shelter's not having heard in time is no cause to stop the whole town. HQ is told of it.
    hours = Hours(node, drill)
    is_real = any(not node.is_hq or it not in hours for it in _still_there(node))
    node.remember(_REAL_PEOPLE, (terms, is_real))
    return is_real


def _still_there(node: Node) -> Iterator[Event]:
    """On the real roll: the arrival of each who is present, and each count with heads unnamed."""
    came = arrivals(node, node.roster.real.id).values()
    for history in came:
        record, arrival = people.describe(history), last_arrival(history)
        if arrival and (record is None or record.present):
            yield arrival
    for count in head_counts(node).values():
        if count.count > sum(any(it.place == count.place for it in each.values()) for each in came):
            yield count


def _of_places(node: Node) -> Iterator[tuple[bytes, Event]]:
    roster = node.roster
    yield from events.standing(histories.of(node, roster.places, roster.real.id)).items()


def _lapse_ms(drill: Drill) -> int:
    return drill.began_ms + _LONGEST_MS


def _left(node: Node) -> dict[str, Cause]:
    return node.recall(LEFT_DRILLS, dict[str, Cause]) or {}
