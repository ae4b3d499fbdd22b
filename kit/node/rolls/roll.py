"""The desk's work: checking people in and out, and mending their cards."""

from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from kit.node import clock
from kit.node.home import Node
from kit.node.neighbours import towns
from kit.node.rolls import finding, histories, people_table, persons, writing
from kit.node.rolls.drafts import Draft
from kit.node.rolls.persons import Person
from kit.node.rolls.writing import Deed, Pen
from kit.roll import cards, dating, events, names, people, stays
from kit.roll.events import Details
from kit.roll.passes import Holder
from kit.roll.people import Record
from kit.words import Refusal, typed


@dataclass(frozen=True)
class Done:
    people: list[Person]  # as they now stand
    deed: Deed


def check_in(node: Node, name: str, *, kana: str = "", birth: str = "") -> Person:
    """Register someone new, as present here. Two people may well share a name."""
    card = Details(name=name, kana=kana, birth=birth)
    return admit(node, [Holder(people.new_id(), card)]).people[0]


def admit(node: Node, newcomers: Sequence[Holder], *, kin: str | None = None) -> Done:
    """Several are one household, with the first one's address, or else they join `kin`'s.

    An ID that is already on the roll adds nobody, so a form that outlived a crash is safe to send.
    """
    checked = [
        Holder(it.id, _checked(node, replace(it.details, name=it.details.name or "")))
        for it in newcomers
    ]
    with writing.pen(node) as pen:
        shared = Details()
        if kin is not None:
            relative = finding.one(node, kin)
            shared = _shared(relative, _household(node, pen, relative))
        elif len(checked) > 1:
            shared = _shared(checked[0].details, people.new_id())
        for person, card in checked:
            if people_table.get(node, person) is None:
                card = cards.without_blanks(
                    replace(shared, **cards.stated(cards.without_blanks(card)))
                )
                _require_own_tag(node, card.tag, person)
                pen.write(events.REGISTERED, person, details=card)
                pen.write(events.ARRIVED, person)
    return done(node, pen, [it.id for it in checked])


def check_back_in(node: Node, person: str) -> Person:
    with node.transaction():
        record = finding.one(node, person, here=False)
        if finding.is_here(node, record) and not record.also_at:
            raise Refusal("roll.already_here", name=record.name)
        return arrive(node, [record.id]).people[0]


def arrive(node: Node, ids: Sequence[str]) -> Done:
    with writing.pen(node) as pen:
        for person in ids:
            pen.write(events.ARRIVED, finding.one(node, person).id)
    return done(node, pen, ids)


def check_out(node: Node, person: str, *, to: str = "") -> Person:
    return leave(node, [person], to).people[0]


def leave(node: Node, wanted: Sequence[str], to: str) -> Done:
    destination = typed.field("destination", to, names.MAX_LENGTH, required=False) or None
    with writing.pen(node) as pen:
        records = [finding.one(node, it, here=True) for it in wanted]
        for record in records:
            require_here(node, record)
            for stay in stays.gather(events.standing(_history(node, record))):
                if stay.arrival.place == pen.place and stay.end is None:
                    pen.write(
                        events.LEFT, stay.arrival.person, details=Details(destination=destination)
                    )
    return done(node, pen, [it.id for it in records])


def correct(node: Node, person: str, changes: Details, *, kin: str | None = None) -> Done:
    """What `changes` leaves unsaid stays. A new address or town goes to those who shared it."""
    changes = _checked(node, changes)
    with writing.pen(node) as pen:
        record = finding.one(node, person)
        if kin is not None:
            changes = replace(changes, household=_household(node, pen, finding.one(node, kin)))
        _require_own_tag(node, changes.tag, record.id)
        is_refusal = changes.consent is False  # to be passed on, even if nobody here had asked
        changes = cards.changes(cards.of(record), changes)
        _amend(node, pen, record, replace(changes, consent=False) if is_refusal else changes)
        # Where someone has fled to is nobody else's address.
        if not (record.protected or changes.protected):
            for it in finding.household_of(node, record):
                if it.id != record.id and it.address == record.address and not it.protected:
                    origin = changes.origin if it.origin == record.origin else None
                    _amend(node, pen, it, Details(address=changes.address or None, origin=origin))
    return done(node, pen, [record.id])


def submit(node: Node, draft: Draft) -> Done:
    """A desk's form: newcomers, or someone's card and any who join their household."""
    holders = [Holder(*it) for it in draft.cards.items()]
    # A card that was opened by mistake has only what it took from the first.
    others = [it for it in holders[1:] if cards.is_begun(it.details)]
    if draft.before is None:
        return admit(node, [holders[0], *others])
    person, card = holders[0]
    with node.transaction():
        mended = correct(node, person, cards.changes(draft.before, card))
        added = admit(node, others, kin=person) if others else Done([], {})
    return Done(mended.people + added.people, mended.deed | added.deed)


def undo_last(node: Node, person: str) -> Record:
    """Take back the last thing that was written of them here. Returns them as they were before."""
    with node.transaction():
        record = finding.one(node, person)
        own = {
            name: event
            for name, event in events.standing(_history(node, record)).items()
            if event.kind != events.UNDONE and event.source != events.BY_ADVICE
            if event.node == node.id
            or (event.place == node.member.place and event.node != node.hq_id)
        }
        if not own:
            raise Refusal("roll.nothing_to_undo")
        last = [*own.values()][-1]
        writing.undo(node, {name: it for name, it in own.items() if it.stamp == last.stamp})
    return record


def undo_future(node: Node, person: str) -> Record:
    """At HQ: take back what any place dated ahead, which outranks what others write until then.

    Their registration stays, and so does whatever hides them.
    """
    node.require_role("home.hq_only", "hq")
    if not (now := node.now()).trusted:  # every real arrival would seem to be ahead
        raise Refusal("doctor.clock_unset", shown=clock.minute(now.wall))
    with node.transaction():
        record, boots = finding.one(node, person), histories.boots(node)
        latest_ms = now.reading.unix_ms + clock.AGREEMENT_MS
        ahead = {
            name: it
            for name, it in events.standing(_history(node, record)).items()
            if it.kind in (events.ARRIVED, events.LEFT, events.CORRECTED)
            if dating.time_of(it, boots).unix_ms > latest_ms
            if it.kind != events.CORRECTED or cards.guards(it.details) == Details()
        }
        if not ahead:
            raise Refusal("roll.nothing_ahead", name=record.name)
        writing.undo(node, ahead)
    return record


def done(node: Node, pen: Pen, ids: Sequence[str]) -> Done:
    records = filter(None, (people_table.get(node, it) for it in ids))
    return Done(persons.of_all(node, records), pen.deed)


def _checked(node: Node, card: Details) -> Details:
    if card.origin:
        card = replace(card, origin=towns.origin_called(node, card.origin))
    return cards.check(card, writing.today(node))


def _shared(head: Details | Record, household: str) -> Details:
    return Details(household=household, address=head.address, stay=head.stay, origin=head.origin)


def _history(node: Node, record: Record) -> events.History:
    return histories.as_believed(node, histories.of(node, histories.group(node, record.id)))


def _amend(node: Node, pen: Pen, record: Record, changes: Details) -> None:
    """At HQ, on the roll of every place that knows them."""
    if changes == Details():
        return
    history = _history(node, record)
    overruled = people.marks(history) if changes.protected is False else ()
    if changes.consent is not None:
        overruled += people.refusals(history) if changes.consent else people.consents(history)
    rolls = {(it.person, it.place) for it in history.values()} if node.is_hq else set()
    for person, place in sorted(rolls) or [(record.id, pen.place)]:
        pen.write(events.CORRECTED, person, place=place, details=changes, overrules=overruled)


def _household(node: Node, pen: Pen, relative: Record) -> str:
    if relative.household:
        return relative.household
    household = people.new_id()
    _amend(node, pen, relative, Details(household=household))
    return household


def require_here(node: Node, record: Record) -> None:
    if not record.present:
        key = "roll.already_left" if record.has_arrived else "roll.never_came"
        raise Refusal(key, name=record.name)
    if not finding.is_here(node, record):
        raise Refusal("roll.not_here", name=record.name, shelter=persons.of(node, record).shelter)


def _require_own_tag(node: Node, tag: str | None, person: str) -> None:
    is_anothers = "tag != '' AND tag = ? AND id != ?"
    if tag and (others := people_table.select(node, is_anothers, [tag, person])):
        raise Refusal("roll.tag_taken", name=others[0].name)
