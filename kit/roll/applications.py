"""What a household types on its own phone, and the pass holders that it makes.

It takes no care needs, note, tag or protected mark, whatever is sent: the Wi-Fi is shared.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from msgspec.structs import replace

from kit.roll import cards, events, names
from kit.roll.events import Details
from kit.roll.passes import Holder
from kit.words import Refusal, typed

MOST_PEOPLE = 10
OF_EACH = ("name", "kana", "birth", "sex")
OF_ALL = ("address", "phone")
# Ten people must fit on one pass, and a name on a line of the desk.
LONGEST = {"name": 60, "kana": 60, "birth": 30, "sex": 10, "address": 100, "phone": 30}
_CONSENTS = {"yes": True, "no": False}
_CAUSES = {"typed.empty": "no_name", "typed.too_long": "too_long"}


@dataclass(frozen=True)
class Problem:
    field: str
    number: int | None  # of the person
    cause: str


def field_name(field: str, number: int | None) -> str:
    return f"{field}{number or ''}"


def filled(form: Mapping[str, str]) -> dict[str, str]:
    """Only the fields that the form has."""
    own = (field_name(it, number) for it in OF_EACH for number in range(1, MOST_PEOPLE + 1))
    return {it: form[it] for it in (*own, *OF_ALL, "consent", "token") if form.get(it)}


def numbers_begun(form: Mapping[str, str]) -> list[int]:
    every = range(1, MOST_PEOPLE + 1)
    return [n for n in every if any(form.get(field_name(it, n), "").strip() for it in OF_EACH)]


def read(
    form: Mapping[str, str], token: str, today: date | None
) -> tuple[list[Holder], list[Problem]]:
    """`token` is random for each blank form. Holders are good only if there is no problem."""
    problems = []

    def card(fields: tuple[str, ...], number: int | None) -> Details:
        said: dict[str, Any] = {}
        for field in fields:
            try:
                text = " ".join(form.get(field_name(field, number), "").split())
                said |= cards.stated(_check(field, text, today))
            except Refusal as refusal:
                otherwise = "bad_birth" if field == "birth" else "unreadable"
                problems.append(Problem(field, number, _CAUSES.get(refusal.phrase.key, otherwise)))
        return cards.without_blanks(Details(**said))

    people = {number: card(OF_EACH, number) for number in numbers_begun(form) or [1]}
    shared = replace(card(OF_ALL, None), consent=_CONSENTS.get(form.get("consent", "")))
    ids = [_id(token, number, it.name) for number, it in people.items()]
    # Even for one, so that a child who is added to the form later joins them.
    shared = replace(shared, household=_id(token, 0, next(iter(people.values())).name))
    read_as = (
        replace(it, kana=it.kana or names.reading_of(it.name or "") or None)
        for it in people.values()
    )
    details = (replace(shared, **cards.stated(it)) for it in read_as)
    return list(map(Holder, ids, details)), problems


def _check(field: str, text: str, today: date | None) -> Details:
    text = typed.published_field(field, text, LONGEST[field], required=field == "name")
    if field == "name" and not any(map(str.isalnum, text)):
        raise Refusal("typed.empty", field=field)
    if typed.escaped(text) != text:
        raise Refusal("typed.control", field=field, code="")
    return cards.check(Details(**{field: text}), today)  # type: ignore[arg-type]


def _id(token: str, number: int, name: str | None) -> str:
    """A form that is sent again gives the same people. Used again for others, it never does."""
    return events.id_from(json.dumps(["phone form", token, number, name]))
