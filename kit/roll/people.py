"""A person, as their events describe them."""

import secrets
from typing import Any

import msgspec

from kit.roll import dating, events, stays
from kit.roll.dating import Boots
from kit.roll.events import Details, Event, History

# A pass or a list may be years old, so whatever was said at a desk outranks them.
_TRUST = {events.BY_PASS: 0, events.BY_FILE: 1}


class Record(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    id: str
    name: str
    kana: str = ""
    birth: str | None = None
    household: str | None = None
    place: str = ""  # where they are, or last were
    present: bool = False
    destination: str | None = None
    has_arrived: bool = False  # False for someone who is only registered
    sex: str = ""
    address: str = ""
    phone: str = ""
    stay: str = ""
    needs: tuple[str, ...] = ()
    pets: str = ""
    note: str = ""
    tag: str = ""
    consent: bool = False
    protected: bool = False
    also_at: tuple[str, ...] = ()  # other places, if the order of their arrivals is unknown
    since_ms: int | None = None  # when they came or went, if that is known
    origin: str = ""


def new_id() -> str:
    return secrets.token_hex(16)


def describe(history: History, boots: Boots = dating.NOTHING_LEARNED) -> Record | None:
    """The same for any order of the events. None until a registration is among them.

    Records that HQ has joined are described together, under the lowest of their IDs.
    """
    standing = _standing(history)
    if (details := _details(standing, boots)) is None:
        return None
    person = min(event.person for event in standing.values())
    if not (latest := stays.latest(standing, boots, is_protected=bool(details.protected))):
        first = next(it for it in standing.values() if it.kind == events.REGISTERED)
        return _record(person, details, first, details.stay)
    _, arrival, end = latest[0]
    # A car or a tent belongs to one place.
    here = (it.details.stay for it in [*standing.values()][::-1] if it.place == arrival.place)
    others = {it.arrival.place for it in latest if it.end is None} - {arrival.place}
    return _record(
        person,
        details,
        end or arrival,
        next((it for it in here if it is not None), None),
        tuple(sorted(others)),
        _when(end or arrival, boots),
    )


def describe_newcomer(history: list[Event], boots: Boots) -> Record | None:
    """A short cut for most of any roll: registered, and perhaps arrived. None for anyone else."""
    first, last = history[0], history[-1]
    if first.kind != events.REGISTERED or first.details.name is None or len(history) > 2:
        return None
    if last is first:
        return _record(first.person, first.details, first, first.details.stay)
    if last.kind != events.ARRIVED or last.place != first.place or last.details.stay is not None:
        return None
    return _record(first.person, first.details, last, first.details.stay, (), _when(last, boots))


def details_of(history: History, boots: Boots) -> Details | None:
    """Unlike a record, they tell consent that was refused from consent that was never asked."""
    return _details(_standing(history), boots)


def marks(history: History) -> tuple[str, ...]:
    """What a correction must name, to take the protected mark off."""
    return tuple(sorted(events.reference(it) for it in history if history[it].details.protected))


def refusals(history: History) -> tuple[str, ...]:
    """What a correction must name, to give consent whatever the clocks say."""
    refused = (it for it in history if history[it].details.consent is False)
    return tuple(sorted(map(events.reference, refused)))


def consents(history: History) -> tuple[str, ...]:
    """What a correction must name, to refuse whatever the clocks say."""
    return tuple(sorted(events.reference(it) for it in history if _is_renewal(history[it])))


def _is_renewal(event: Event) -> bool:
    return event.kind == events.CORRECTED and bool(event.details.consent)


def _standing(history: History) -> History:
    standing = events.standing(history)
    kinds = {event.kind for event in standing.values()}
    if events.ARRIVED not in kinds or events.REGISTERED in kinds:
        return standing
    # One desk has undone a check-in, and another has really seen them.
    registrations = {it: history[it] for it in history if history[it].kind == events.REGISTERED}
    return events.in_order(registrations | standing)


def _details(standing: History, boots: Boots) -> Details | None:
    told = [it for it in standing.items() if it[1].kind in (events.REGISTERED, events.CORRECTED)]
    if not any(event.kind == events.REGISTERED for _, event in told):
        return None
    told.sort(key=lambda it: _TRUST.get(it[1].source, len(_TRUST)))
    said: dict[str, Any] = {}
    for _, event in told:
        said |= {
            key: it for key, it in msgspec.structs.asdict(event.details).items() if it is not None
        }
    lifted = {it for _, event in told if event.details.protected is False for it in event.overrules}
    said["protected"] = not lifted.issuperset(marks(dict(told))) or None
    renewals = [it for it in told if _is_renewal(it[1])]
    for refusal in (it for it in told if it[1].details.consent is False):
        said["consent"] = any(dating.follows(it, refusal, boots, strictly=True) for it in renewals)
        if not said["consent"]:
            break
    return Details(**said)


def _when(event: Event, boots: Boots) -> int | None:
    if event.stamp.trusted:
        return event.stamp.unix_ms
    time = dating.time_of(event, boots)
    return time.unix_ms if time.is_exact else None


def _record(
    person: str,
    details: Details,
    latest: Event,
    stay: str | None,
    also_at: tuple[str, ...] = (),
    since_ms: int | None = None,
) -> Record:
    # By position, since this runs for everyone in a merge.
    return Record(
        person,
        details.name or "",
        details.kana or "",
        details.birth or None,
        details.household or None,
        latest.place,
        latest.kind == events.ARRIVED,
        latest.details.destination,
        latest.kind != events.REGISTERED,
        details.sex or "",
        details.address or "",
        details.phone or "",
        stay or "",
        details.needs or (),
        details.pets or "",
        details.note or "",
        details.tag or "",
        bool(details.consent),
        bool(details.protected),
        also_at,
        since_ms,
        details.origin or "",
    )
