"""The real register, copied into a drill. Only what hides someone is copied back."""

from kit.node.home import Node
from kit.node.rolls import bookmarks, histories, ledger, writing
from kit.node.rolls.writing import Pen
from kit.roll import cards, events, people
from kit.roll.events import Details, History

# One transaction takes this many, so that the desks are never locked out for long.
_PEOPLE_PER_BATCH = 500
_HEEDED = "drill_guards"
_SAID_AT_A_DESK = (events.REGISTERED, events.CORRECTED)


def copy_in(node: Node) -> None:
    """So that names, tags, protected marks and supporters from peacetime work in the drill."""
    drill = node.roster.incident
    if not (drill.drill and node.member.place):
        return
    real = node.roster.real.id
    size = bookmarks.count(node, real)
    done = node.recall("drill_copied", tuple[str, int])
    if done == (drill.id, size):
        return
    is_first = done is None or done[0] != drill.id
    subjects = [*histories.by_person(ledger.everything(node, real)).items()]
    boots = histories.boots(node, real)
    for start in range(0, len(subjects), _PEOPLE_PER_BATCH):
        batch = dict(subjects[start : start + _PEOPLE_PER_BATCH])
        with writing.pen(node, incident=drill.id) as pen:
            known = histories.of(node, batch, drill.id).values()
            copies = [it for it in known if it.source == events.BY_FILE]
            copied = {it.person for it in copies}
            guarded = {(it.person, guard) for it in copies for guard in _guards(it.details)}
            for subject, history in batch.items():
                card = people.details_of(history, boots)
                # The first copy may be older than a mark or a refusal that was on its way.
                is_exposed = card and any((subject, it) not in guarded for it in _guards(card))
                if is_exposed or (is_first and subject not in copied):
                    _copy(node, pen, history, card)
    node.remember("drill_copied", (drill.id, size))


def _guards(card: Details) -> list[str]:
    return list(cards.stated(cards.guards(card)))


def _copy(node: Node, pen: Pen, history: History, card: Details | None) -> None:
    last = [*events.in_order(history).values()][-1]
    place = last.place if node.is_hq else ""
    if card and (record := people.describe(history)):
        # As from a file, so that whatever a desk says in the drill outranks it.
        place = place and record.place
        pen.write(events.REGISTERED, last.person, place=place, details=card, source=events.BY_FILE)
    elif last.kind == events.SUPPORTED and last.support:
        is_ours = last.support.person or last.node == node.hq_id == node.id
        if is_ours:  # only HQ registers for a household
            said = {"support": last.support, "source": events.BY_FILE}
            pen.write(events.SUPPORTED, last.person, place=place, **said)


def carry_back(node: Node) -> None:
    """A resident who tells a drill's desk that they have fled abuse will not think to say it again.

    Each goes back once, so that staff can lift one that was only acted.
    """
    if not node.member.place:
        return
    roster, heeded = node.roster, set(node.recall(_HEEDED, list[str]) or ())
    since = bookmarks.advance(node, "drill_carried_back", [*roster.drills])
    guarded = (_guarded(node, drill, since) for drill in roster.drills)
    found = {events.reference(name): it for each in guarded for name, it in each.items()}
    # Reading them all shows which have been erased.
    if (known := found.keys() | (heeded if since else ())) == heeded:
        return
    boots = histories.boots(node, roster.real.id)
    for name in found.keys() - heeded:
        person, guard = found[name].person, cards.guards(found[name].details)
        record = people.describe(histories.of(node, [person], roster.real.id), boots)
        if record and cards.hides_more(guard, record):
            with writing.pen(node, incident=roster.real.id) as pen:
                place = record.place if node.is_hq else ""
                pen.write(events.CORRECTED, person, place=place, details=guard)
    node.remember(_HEEDED, sorted(known))


def _guarded(node: Node, drill: str, since: int) -> dict[bytes, events.Event]:
    rows = node.db.conn.execute(
        "SELECT id, line FROM events NOT INDEXED"
        " WHERE rowid > ? AND incident = ? AND (instr(line, ?) OR instr(line, ?))",
        [since, drill, b'"protected":true', b'"consent":false'],
    )
    return {
        name: it
        for name, line in rows.fetchall()
        if (it := events.decode(line)).kind in _SAID_AT_A_DESK
        # The copy of the register, and HQ's advice, only repeat what was said elsewhere.
        and it.source not in (events.BY_FILE, events.BY_ADVICE)
        and cards.guards(it.details) != Details()
    }
