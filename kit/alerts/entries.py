"""The districts under an order, or the shelters on a list, and how staff's changes apply to them.

Several orders share one document, so whatever belongs to one of them is kept with its districts.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta

import msgspec
from msgspec.structs import replace

from kit.alerts.grades import GRADES
from kit.alerts.message import Crowd
from kit.alerts.orders import WHOLE_AREA
from kit.alerts.wording import ORDERS
from kit.words import Refusal

# L-Alert lists a closed shelter for this long.
_CLOSED_LISTED = timedelta(hours=24)

Readings = Mapping[str, str]  # each name's kana, or ""


class Note(msgspec.Struct, frozen=True, omit_defaults=True):
    """Free text, and what staff typed for it in other languages."""

    text: str = ""
    translations: dict[str, str] = {}


class Entry(msgspec.Struct, frozen=True, omit_defaults=True):
    name: str
    template: str
    since: datetime
    kana: str = ""
    lifted: bool = False
    note: Note | None = None
    crowd: Crowd | None = None  # as it was at `since`

    @property
    def is_live(self) -> bool:
        return not (self.lifted or GRADES[self.template].lifted)


def current(entries: Sequence[Entry]) -> list[Entry]:
    """Those that the message is about: the live ones, or with none left, all."""
    return [entry for entry in entries if entry.is_live] or list(entries)


def shared_template(entries: Sequence[Entry]) -> str:
    """Empty unless every live entry has the same."""
    templates = {entry.template for entry in entries if entry.is_live}
    return templates.pop() if len(templates) == 1 else ""


def shared_note(entries: Sequence[Entry]) -> Note:
    """Empty unless every current entry has the same."""
    notes = [entry.note for entry in current(entries)]
    return notes[0] if notes and notes[0] and all(it == notes[0] for it in notes) else Note()


def overlap(ours: Iterable[str], theirs: Iterable[str]) -> bool:
    one, other = set(ours), set(theirs)
    return bool(one and other and (one & other or WHOLE_AREA in one | other))


def put(
    entries: Sequence[Entry], named: Readings, template: str, since: datetime, town: Readings
) -> tuple[Entry, ...]:
    """Those named take the template. None is ever dropped by being left out."""
    listed = {
        entry.name: entry
        for entry in entries
        if not named or entry.template != "shelter_closed" or since - entry.since < _CLOSED_LISTED
    }
    whole = _live_whole(listed)
    if template in ORDERS and WHOLE_AREA in named:
        # It takes in every district but those under a graver order.
        listed = {
            name: entry
            for name, entry in listed.items()
            if name == WHOLE_AREA or (entry.is_live and _is_graver(entry.template, template))
        }
    elif whole and named and town and _is_graver(whole.template, template):
        listed = _one_by_one(listed, whole, town)
    for name, kana in named.items():
        old = listed.get(name)
        if not old or old.lifted or old.template != template:
            listed[name] = Entry(name, template, since, kana)
    return tuple(listed.values())


def lift(
    entries: Sequence[Entry], names: Sequence[str], now: datetime, town: Readings, note: Note | None
) -> tuple[Entry, ...]:
    """Lift the order that each name stands under; with no names, every one."""
    listed = {entry.name: entry for entry in entries}
    whole = _live_whole(listed)
    own = {
        it.name
        for it in entries
        if whole and it.is_live and _is_graver(it.template, whole.template)
    }
    if not names or (WHOLE_AREA in names and not whole):
        names = [name for name, entry in listed.items() if entry.is_live]
    elif whole and WHOLE_AREA in names:
        names = [*names, *(it.name for it in entries if it.is_live and it.name not in own)]
    elif whole:
        # A district with a graver order of its own goes back under the town's.
        if rest := [name for name in names if name not in own]:
            listed = _one_by_one(listed, whole, town)
        for name in own.intersection(names):
            if rest:
                listed[name] = replace(whole, name=name, kana=listed[name].kana)
            else:
                del listed[name]
        if note and not rest:
            raise Refusal("compose.still_under_order")
        names = rest
    for name in dict.fromkeys(names):
        if name not in listed or not listed[name].is_live:
            raise Refusal("compose.not_under_order", district=name)
        # "Go to the school" beside an all-clear would be a stale order.
        listed[name] = replace(listed[name], lifted=True, since=now, note=note)
    return tuple(listed.values())


def withdraw(entries: Sequence[Entry], names: Sequence[str]) -> tuple[Entry, ...]:
    """Take out what should never have been named."""
    for name in set(names).difference(entry.name for entry in entries):
        raise Refusal("compose.not_under_order", district=name)
    return tuple(entry for entry in entries if entry.name not in names)


def _live_whole(listed: Mapping[str, Entry]) -> Entry | None:
    whole = listed.get(WHOLE_AREA)
    return whole if whole and whole.is_live and whole.template in ORDERS else None


def _is_graver(template: str, other: str) -> bool:
    return ORDERS.index(template) > ORDERS.index(other)


def _one_by_one(listed: Mapping[str, Entry], whole: Entry, town: Readings) -> dict[str, Entry]:
    """Some district leaves the whole area's order, so the rest must now be named."""
    if not town:
        raise Refusal("compose.no_districts")
    each = {name: replace(whole, name=name, kana=kana) for name, kana in town.items()}
    return each | {
        name: it
        for name, it in listed.items()
        if name != WHOLE_AREA and it.is_live and not _is_graver(whole.template, it.template)
    }
