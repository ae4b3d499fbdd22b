"""A person, in one line of a list and in a few below it."""

from datetime import datetime

from kit.alerts.message import JST
from kit.node import labels
from kit.node.neighbours.residents import Away
from kit.node.rolls.persons import Person
from kit.tui.roll_screen import columns
from kit.words import Language, phrase


def line(person: Person, language: Language, *, with_shelter: bool) -> str:
    where = state(person, language)
    if isinstance(person, Away):
        where = f"{where} {person.town} {person.shelter}"
    elif with_shelter:
        where = f"{where} {labels.whereabouts(person, language)}"
    name = labels.name(person, language)
    return columns((name, 18), (person.kana, 20), (person.birth or "", 10), (where, 60))


def state(person: Person, language: Language) -> str:
    key = "here" if person.present else "left" if person.has_arrived else "registered"
    return phrase(f"desk.is_{key}").say(language)


def facts(person: Person, language: Language) -> dict[str, str]:
    """By their keys in column.toml."""
    return {
        "name": labels.name(person, language),
        "kana": person.kana,
        "birth": person.birth or "",
        "sex": person.sex and labels.choice("sex", person.sex, language),
        "shelter": " / ".join([person.shelter, *person.also_at]),
        "state": f"{state(person, language)} {_time(person.since)}".strip(),
        "origin": person.origin,
        "destination": person.destination or "",
        "phone": person.phone,
        "address": person.address,
        "stay": person.stay and labels.choice("stay", person.stay, language),
        "needs": labels.needs(person.needs, language),
        "consent": phrase(
            "desk.may_tell" if person.consent and not person.protected else "desk.may_not_tell"
        ).say(language),
        "last_seen": _time(person.last_seen),
        "pets": person.pets,
        "note": person.note,
    }


def summary(person: Person, language: Language) -> list[str]:
    """What its line leaves out, below anything that the volunteer must not miss."""
    said = facts(person, language)
    shown = (it for it in said if said[it] and it not in ("name", "kana", "birth", "shelter"))
    rest = " | ".join(f"{phrase(f'column.{it}').say(language)}: {said[it]}" for it in shown)
    applying = {"desk.is_protected": person.protected, "desk.order_unknown": person.also_at}
    warnings = [phrase(key) for key, applies in applying.items() if applies]
    if person.maybe_at:
        warnings.append(phrase("neighbour.has_namesake", where=" / ".join(person.maybe_at)))
    if isinstance(person, Away):
        warnings.append(phrase("neighbour.is_away", town=person.town, shelter=person.shelter))
    return [*(it.say(language) for it in warnings), rest]


def _time(at: datetime | None) -> str:
    return f"{at.astimezone(JST):%m/%d %H:%M}" if at else ""
