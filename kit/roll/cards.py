"""An evacuee's card as it is typed, and what of it is kept."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import msgspec

from kit.roll import beacons, birth_dates, names, people
from kit.roll.dating import Boots
from kit.roll.events import NEEDS, SEXES, STAYS, Details, History
from kit.roll.people import Record
from kit.words import typed

_MAX_NOTE = 1000
_FREE_TEXT = ("address", "phone", "pets", "note")


def check(card: Details, today: date | None) -> Details:
    """Each thing that is said, in its stored form. A name may be left unsaid, and never blank."""
    said = stated(card)
    return Details(**{field: _check(field, value, today) for field, value in said.items()})


def shortened(card: Details) -> Details:
    """For a file's row, which cannot be sent back to its typist."""
    long = (it for it in _FREE_TEXT if len(getattr(card, it) or "") > _limit(it))
    cut = {field: getattr(card, field)[: _limit(field)] for field in long}
    return msgspec.structs.replace(card, **cut) if cut else card


def stated(details: Details) -> dict[str, Any]:
    return {key: it for key, it in msgspec.structs.asdict(details).items() if it is not None}


def without_blanks(details: Details) -> Details:
    """For a first registration, which has nothing to take back. A refusal is no blank."""
    said = stated(details)
    return Details(**{key: it for key, it in said.items() if it or key == "consent"})


def guards(card: Details) -> Details:
    """Its protected mark and its refusal of consent, if it has them."""
    return Details(
        protected=card.protected or None, consent=False if card.consent is False else None
    )


def hides_more(card: Details, record: Record) -> bool:
    """Whether it has a guard that the record lacks."""
    is_mark = bool(card.protected) and not record.protected
    return is_mark or (card.consent is False and record.consent)


def for_another_roll(histories: Mapping[str, History], boots: Boots) -> dict[str, Details]:
    """By person. A household that one mark hides is all marked, since that one may not go along."""
    told = {person: people.details_of(it, boots) for person, it in histories.items()}
    hidden = {it.household for it in told.values() if it and it.protected and it.household}
    return {
        person: msgspec.structs.replace(it, protected=True) if it.household in hidden else it
        for person, it in told.items()
        if it
    }


def is_begun(card: Details) -> bool:
    """A household's next card begins with its consent and its mark, and those alone are nobody."""
    said = stated(card)
    return any(it for field, it in said.items() if field not in ("consent", "protected"))


def of(record: Record) -> Details:
    fields = set(Details.__struct_fields__) - {"destination"}
    return Details(**{field: _shown(getattr(record, field)) for field in fields})


def changes(before: Details, after: Details) -> Details:
    """Only these are written, so that two desks can mend different parts of one card."""
    old: Mapping[str, Any] = stated(before)
    return Details(**{key: it for key, it in stated(after).items() if it != old.get(key)})


def _shown(value: Any) -> Any:
    return "" if value is None else value


def _check(field: str, value: Any, today: date | None) -> Any:
    match field:
        case "consent" | "protected":
            return bool(value)
        case "name":
            return names.name(value)
        case "kana":
            return names.kana(value)
        case "needs":
            return tuple(sorted({typed.choice(it, NEEDS) for it in value}, key=NEEDS.index))
        case _ if not value.strip():
            return ""
        case "birth":
            return birth_dates.parse(value, today).isoformat()
        case "sex" | "stay":
            return typed.choice(value, SEXES if field == "sex" else STAYS)
        case "origin":
            return value
        case "tag":
            return beacons.parse(value)
        case "phone":
            return typed.half_width(typed.field(field, value, names.MAX_LENGTH)).replace("ー", "-")
    return typed.field(field, value, _limit(field))


def _limit(field: str) -> int:
    return _MAX_NOTE if field == "note" else names.MAX_LENGTH
