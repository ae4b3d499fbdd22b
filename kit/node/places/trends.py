"""How many were at each place over time. Only the events that are new since last time are read."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate

from kit.node.home import Node
from kit.node.rolls import histories, people_table
from kit.roll import dating, events, movements
from kit.roll.dating import Boots
from kit.roll.events import History
from kit.roll.movements import Movement

_MINUTE_MS = 60_000
_PEOPLE_PER_BATCH = 500


class Trends:
    """Keep one for as long as a board is up. Any open node of the same home may update it."""

    def __init__(self) -> None:
        self._start("")

    def _start(self, incident: str) -> None:
        self._incident = incident
        self.mark: tuple[int, bytes] = (0, b"")  # the last event read: its row and its name
        self._moved: dict[str, tuple[Movement, ...]] = {}
        self._alike: dict[tuple[Movement, ...], tuple[Movement, ...]] = {}
        self._joined: dict[str, list[str]] = {}
        self._undated: set[str] = set()
        self._present = defaultdict[str, Counter[int]](Counter)
        self._named = defaultdict[str, Counter[int]](Counter)
        self._counted: dict[str, list[tuple[int, int]]] = {}
        self.last_written: dict[str, int] = {}  # by node, as far as is sure

    def update(self, node: Node) -> None:
        people_table.bring_up_to_date(node)
        execute, incident = node.db.conn.execute, node.roster.incident.id
        at_mark = execute("SELECT rowid, id FROM events WHERE rowid = ?", self.mark[:1]).fetchall()
        # Erasing and vacuuming number the rows afresh.
        if incident != self._incident or at_mark != [self.mark]:
            self._start(incident)
        newest = execute("SELECT rowid, id FROM events ORDER BY rowid DESC LIMIT 1").fetchall()
        if not newest or newest[0] == self.mark:
            return
        query = "SELECT person FROM events WHERE rowid > ? AND +incident = ?"
        touched = {it for (it,) in execute(query, [self.mark[0], incident])}
        if not touched.isdisjoint(node.roster.members):  # a node has learned what time it was
            touched |= self._undated
        boots = histories.boots(node)
        self._read_people(node, touched, boots)
        self._read_head_counts(node, boots)
        self.mark = newest[0]

    def first_ms(self, place: str) -> int | None:
        times = [at for at, by in self._named[place].items() if by]
        return min([*times, *(at for at, _ in self._counted.get(place, ()))], default=None)

    def counts(self, place: str, moments: Sequence[int]) -> list[int]:
        """At each of these times. The last takes in what other places have told of later ones."""
        moments = [*moments[:-1], events.MAX_COUNT]
        present, named = (_running(it[place], moments) for it in (self._present, self._named))
        counted = [(0, 0), *self._counted.get(place, ())]
        ever = (counted[bisect_right(counted, at, key=lambda it: it[0]) - 1][1] for at in moments)
        return [
            here + max(0, heads - names)
            for here, names, heads in zip(present, named, ever, strict=True)
        ]

    def _read_people(self, node: Node, touched: set[str], boots: Boots) -> None:
        joined = {it for (it,) in node.db.execute("SELECT one FROM verdicts WHERE is_same")}
        groups: dict[str, list[str]] = {}
        waiting = [it for it in touched if it in joined or it in self._joined]
        while waiting:
            if (person := waiting.pop()) not in groups:
                groups[person] = histories.group(node, person)
                waiting += [*groups[person], *self._joined.get(person, ())]
        for person, group in groups.items():
            self._joined[person] = group
            history = histories.of(node, group) if person == group[0] else {}
            self._put(node, person, history, boots)
        alone = sorted(touched - groups.keys())
        for start in range(0, len(alone), _PEOPLE_PER_BATCH):
            batch = histories.of_each(node, alone[start : start + _PEOPLE_PER_BATCH])
            for person, history in batch.items():
                self._put(node, person, history, boots)

    def _put(self, node: Node, person: str, history: History, boots: Boots) -> None:
        self._undated.discard(person)
        for event in history.values():
            is_exact, unix_ms = dating.time_of(event, boots)
            self.last_written[event.node] = max(unix_ms, self.last_written.get(event.node, 0))
            if not is_exact:
                self._undated.add(person)
        moved = tuple(
            Movement(place, _minute(unix_ms), present, named)
            for place, unix_ms, present, named in movements.of(
                histories.as_believed(node, history), boots
            )
        )
        self._add(self._moved.get(person, ()), -1)
        self._add(moved, 1)
        # Everyone who came to one place in one minute shares a tuple, to save memory.
        self._moved[person] = self._alike.setdefault(moved, moved)

    def _add(self, moved: Iterable[Movement], sign: int) -> None:
        for it in moved:
            self._present[it.place][it.unix_ms] += sign * it.present
            self._named[it.place][it.unix_ms] += sign * it.named

    def _read_head_counts(self, node: Node, boots: Boots) -> None:
        self._counted = {}
        for event in events.standing(histories.of(node, node.roster.places)).values():
            if event.kind == events.COUNTED:
                earlier = self._counted.setdefault(event.place, [])
                at = _minute(dating.time_of(event, boots).unix_ms)
                earlier.append((max(at, earlier[-1][0] if earlier else 0), event.count))


def _minute(unix_ms: int) -> int:
    return min(max(0, unix_ms - unix_ms % _MINUTE_MS), events.MAX_COUNT)


def _running(changes: Counter[int], moments: Sequence[int]) -> list[int]:
    times = sorted(changes)
    totals = [0, *accumulate(changes[it] for it in times)]
    return [totals[bisect_right(times, it)] for it in moments]
