"""Short words for people, counts, requests and posts, the same at a desk and in commands."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta

from kit import words
from kit.alerts.message import JST
from kit.node import clock
from kit.node.places.noticeboard import DEFAULT_HOURS, Pinned
from kit.node.places.supplies import Supply
from kit.node.places.tallies import Tally
from kit.node.rolls.persons import Person
from kit.roll.events import NEEDS, STAYS
from kit.words import Language, Phrase, phrase

_AGES = (
    ("days", timedelta(days=1)),
    ("hours", timedelta(hours=1)),
    ("minutes", timedelta(minutes=1)),
)


def choice(kind: str, value: str, language: Language) -> str:
    """Of a sex, a stay or a need. One from a later release is shown as it is stored."""
    key = f"card.{kind}_{value}"
    return phrase(key).say(language) if words.exists(key) else value


def name(person: Person, language: Language) -> str:
    mark = phrase("roll.mark").say(language)
    return f"{mark} {person.name}" if person.protected else person.name


def whereabouts(person: Person, language: Language) -> str:
    maybe = (phrase("neighbour.maybe_at", where=it).say(language) for it in person.maybe_at)
    return " / ".join([person.shelter, *person.also_at, *maybe])


def needs(needed: Iterable[str], language: Language) -> str:
    return ", ".join(choice("need", it, language) for it in needed)


def need_counts(tally: Tally, language: Language) -> str:
    counted = (it for it in NEEDS if it in tally.needs)
    return ", ".join(f"{choice('need', it, language)} {tally.needs[it]}" for it in counted)


def counts(tally: Tally, language: Language) -> str:
    """For meals, and then for care."""
    stays = (
        f"{choice('stay', it, language)} {tally.stays[it]}" for it in STAYS if it in tally.stays
    )
    meals = phrase("care.meals", count=tally.present).say(language)
    return " | ".join(filter(None, (meals, ", ".join(stays), need_counts(tally, language))))


def crowd(tally: Tally) -> str:
    return f"{tally.present}/{tally.capacity}" if tally.capacity else str(tally.present)


def wanted(it: Supply, language: Language) -> str:
    return f"{phrase(f'supply.{it.item}').say(language)} ×{it.amount}"


def progress(it: Supply, language: Language) -> str:
    state = "met" if it.met else it.verdict or "unanswered"
    return phrase(key).say(language) if words.exists(key := f"supply.{state}") else state


def post(it: Pinned, language: Language) -> str:
    """Enough to tell breakfast from dinner."""
    said, form = it.wording(language), it.form
    facts = said.details[: bool(form.time) + bool(form.place)]
    return "  ".join((said.title, *facts, *(form.note.text.splitlines() if form.note else ())))


def post_end(it: Pinned) -> Phrase:
    if it.left is None:
        return phrase("notice.kept")
    if it.post.until:
        return phrase("notice.until", at=f"{it.post.until.astimezone(JST):%m/%d %H:%M}")
    return phrase("notice.hours_left", count=math.ceil(it.left / timedelta(hours=1)))


def post_until(it: Pinned, language: Language) -> str:
    """Its end, as staff would type it."""
    if it.left is None:
        return phrase("notice.keep").say(language)
    if it.notice.until_ms and it.post.until:
        return clock.minute(it.post.until)
    hours = timedelta(milliseconds=it.notice.life_ms) // timedelta(hours=1)
    return "" if hours == DEFAULT_HOURS else phrase("notice.hours", count=hours).say(language)


def age(then: datetime | None, now: datetime, language: Language) -> str:
    if then is None:
        return phrase("age.unknown").say(language)
    unit, count = in_units(now - then)
    return phrase(f"age.{unit}", count=count).say(language)


def in_units(elapsed: timedelta) -> tuple[str, int]:
    for unit, length in _AGES:
        # "1 day" could hide 23 hours more.
        if (count := elapsed // length) >= (1 if unit == "minutes" else 2):
            return unit, count
    return "now", 0
