"""What staff ask for, checked and worked into a form."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from pathlib import Path

from msgspec.structs import replace

from kit.alerts import forms, phrasebook
from kit.alerts.forms import Entry, Form, Translation
from kit.alerts.grades import GRADES
from kit.alerts.lalert.bodies import WHOLE_AREA
from kit.alerts.message import JST, Consumer
from kit.alerts.phrasebook import JAPANESE, Phrasebook
from kit.alerts.wording import ORDERS
from kit.node import enrolment, townbook
from kit.node.home import Node
from kit.words import Refusal, phrase, typed

MAX_TITLE = 200
MAX_TEXT = 10_000
# L-Alert lists a closed shelter for this long.
_CLOSED_LISTED = timedelta(hours=24)
_CLOCK_TIME = "([01]?[0-9]|2[0-3]):([0-5][0-9])"
_EVERYWHERE = ("all", WHOLE_AREA)
# Which parts of a request each kind of template takes, beside those that all do.
TAKES = {
    "order": {"hazard", "districts"},
    "shelters": {"shelters"},
    "civil_protection": set(),
    "notice": {"title", "time", "place"},
}


@dataclass(frozen=True)
class Request:
    """A message to write, or changes to one. What is None, or empty, is not given."""

    template: str | None = None
    hazard: str | None = None
    districts: Sequence[str] = ()
    shelters: Sequence[str] = ()
    time: str | None = None
    place: str | None = None
    title: str | None = None
    text: str | None = None
    translated_titles: Mapping[str, str] = field(default_factory=dict)  # by language
    translated_texts: Mapping[str, str] = field(default_factory=dict)
    attachments: Sequence[tuple[Path, str]] | None = None  # each with its language, or ""
    to_districts: Sequence[str] = ()
    to_groups: Sequence[str] = ()
    to_nodes: Sequence[str] = ()
    at: str | None = None
    until: str | None = None
    exercise: bool = False
    reason: str | None = None  # makes an update a correction


def new_form(request: Request, book: Phrasebook) -> Form:
    template = forms.find_template(request.template or forms.FREE_TEXT, book)
    form = Form(forms.templates(book)[template], template)
    needs = {
        "order": ("hazard", "districts"),
        "shelters": ("shelters",),
        "notice": ("title", "text") if template == forms.FREE_TEXT else (),
    }
    for part in needs.get(form.kind, ()):
        if getattr(request, part) in (None, (), []):
            raise Refusal("compose.needed", field=phrase(f"field.{part}"))
    return replace(form, hazard=_hazard(request.hazard, book)) if form.kind == "order" else form


def apply(node: Node, form: Form, request: Request, book: Phrasebook, since: datetime) -> Form:
    """The form with what is given changed, and the rest kept."""
    template = forms.find_template(request.template, book) if request.template else form.template
    if request.template and forms.templates(book)[template] != form.kind:
        raise Refusal("compose.kind_is_fixed", template=template)
    for part in set().union(*TAKES.values()) - TAKES[form.kind]:
        if getattr(request, part):
            raise Refusal("compose.not_taken", field=phrase(f"field.{part}"), template=template)
    is_free = template == forms.FREE_TEXT
    title = _field("title", request.title, form.title, MAX_TITLE, required=is_free)
    text = _field("text", request.text, form.text, MAX_TEXT, required=is_free)
    place = _field("place", request.place, form.place, MAX_TITLE)
    return replace(
        form,
        template=template,
        hazard=_hazard(request.hazard, book) if request.hazard else form.hazard,
        entries=_entries(node, form, request, template, since),
        time=form.time if request.time is None else _time_of_day(request.time),
        place=book.find("place", place) or place,
        title=title,
        text=text,
        translations=_translations(form, request, title, text),
    )


def lift(node: Node, form: Form, districts: Sequence[str], now: datetime) -> Form:
    """For these districts, or with none given, everywhere."""
    if form.kind == "civil_protection" and not districts:
        return replace(form, lifted=True, text="", translations={})
    if form.kind != "order":
        raise Refusal("compose.cannot_lift")
    entries = {entry.name: entry for entry in form.entries}
    wanted = [name if name in entries else _district(node, name)[0] for name in districts]
    if not wanted or WHOLE_AREA in wanted:
        wanted = [name for name, entry in entries.items() if not entry.lifted]
    elif (whole := entries.get(WHOLE_AREA)) and not whole.lifted and node.roster.districts:
        # The rest stay under the order, and must now be named.
        each = {it.name: replace(whole, name=it.name, kana=it.kana) for it in node.roster.districts}
        entries = each | {name: entry for name, entry in entries.items() if name != WHOLE_AREA}
    for name in wanted:
        if name not in entries or entries[name].lifted:
            raise Refusal("compose.not_under_order", district=name)
        entries[name] = replace(entries[name], lifted=True, since=now)
    form = replace(form, entries=tuple(entries.values()))
    # "Go to the school" beside an all-clear would be a stale order.
    is_over = all(entry.lifted for entry in form.entries)
    return replace(form, text="", translations={}) if is_over else form


def audience(node: Node, request: Request) -> Consumer | None:
    """None for everyone."""
    groups = [typed.published_field("group", it, enrolment.MAX_NAME) for it in request.to_groups]
    for group in set(groups).difference(*(member.groups for member in node.roster.in_service())):
        raise Refusal("compose.empty_group", group=group)
    nodes = [enrolment.find_member(node, wanted).id for wanted in request.to_nodes]
    codes = [townbook.find_district(node, wanted).code for wanted in request.to_districts]
    if not (groups or nodes or codes):
        return None
    return Consumer("1", tuple(sorted({*groups, *nodes})), tuple(sorted(set(codes))))


def moment(text: str, now: datetime) -> datetime:
    """An ISO time, in Japan if it has no offset; or the next time that clocks show H:MM."""
    written = typed.half_width(text).replace("/", "-")
    if found := re.fullmatch(_CLOCK_TIME, written):
        today = datetime.combine(now.astimezone(JST), time(int(found[1]), int(found[2])), JST)
        return today if today > now else today + timedelta(days=1)
    try:
        at = datetime.fromisoformat(written)
    except ValueError as error:
        raise Refusal("compose.bad_moment", text=text) from error
    at = at if at.tzinfo else at.replace(tzinfo=JST)
    if not now < at < now + timedelta(days=366):
        raise Refusal("compose.not_ahead", text=text)
    return at


def language(tag: str) -> str:
    if (known := phrasebook.nearest_language(tag)) is None:
        raise Refusal(
            "compose.unknown_language", language=tag, known=", ".join(phrasebook.LANGUAGES)
        )
    return known


def _field(name: str, given: str | None, kept: str, limit: int, *, required: bool = False) -> str:
    return typed.published_field(name, kept if given is None else given, limit, required=required)


def _hazard(wanted: str | None, book: Phrasebook) -> str:
    if hazard := book.find("hazard", wanted or ""):
        return hazard
    raise Refusal("compose.unknown_hazard", hazard=wanted, known=", ".join(book.names("hazard")))


def _time_of_day(text: str) -> str:
    """Digits alone, which every language reads."""
    written = re.sub(" ?[-~〜ー−] ?", "-", typed.half_width(text))
    one = f"(?:[0-9]{{1,2}}/[0-9]{{1,2}} )?{_CLOCK_TIME}"
    if written and not re.fullmatch(f"{one}(?:-(?:{one}|24:00)?)?", written):
        raise Refusal("compose.bad_time", text=text)
    return written


def _district(node: Node, wanted: str) -> tuple[str, str]:
    """Its name and reading. A town with no list yet must still be able to give an order."""
    if typed.fold(wanted) in _EVERYWHERE:
        return WHOLE_AREA, ""
    if not node.roster.districts:
        return enrolment.checked_name(wanted), ""
    district = townbook.find_district(node, wanted)
    return district.name, district.kana


def _entries(
    node: Node, form: Form, request: Request, template: str, since: datetime
) -> tuple[Entry, ...]:
    """Those named take the template. None is ever dropped by being left out."""
    entries = {
        entry.name: entry
        for entry in form.entries
        if entry.template != "shelter_closed" or since - entry.since < _CLOSED_LISTED
    }
    known = {
        typed.fold(it): it for it in (*(p.name for p in node.roster.places.values()), *entries)
    }
    named = [_district(node, wanted) for wanted in request.districts]
    named += [
        (known.get(typed.fold(it)) or enrolment.checked_name(it), "") for it in request.shelters
    ]
    if request.template and not named:
        named = [
            (it.name, it.kana)
            for it in entries.values()
            if not (it.lifted or GRADES[it.template].lifted)
        ]
    if any(name == WHOLE_AREA for name, _ in named):
        # It takes in every district but those under a graver order.
        entries = {
            name: entry
            for name, entry in entries.items()
            if name == WHOLE_AREA
            or (not entry.lifted and ORDERS.index(entry.template) > ORDERS.index(template))
        }
    for name, kana in named:
        old = entries.get(name)
        if not old or old.lifted or old.template != template:
            entries[name] = Entry(name, template, since, kana)
    return tuple(entries.values())


def _translations(form: Form, request: Request, title: str, text: str) -> dict[str, Translation]:
    """A translation of words that have changed is dropped, since it would say the old thing."""
    kept = {
        tag: Translation(
            old.title if title == form.title else "", old.text if text == form.text else ""
        )
        for tag, old in form.translations.items()
    }
    for part, given, source in (
        ("title", request.translated_titles, title),
        ("text", request.translated_texts, text),
    ):
        for tag, words in given.items():
            words = typed.published_field(part, words, MAX_TEXT, required=False)
            if words and (not source or language(tag) == JAPANESE):
                raise Refusal("compose.nothing_to_translate", field=phrase(f"field.{part}"))
            kept[language(tag)] = replace(kept.get(language(tag), Translation()), **{part: words})
    return {tag: it for tag, it in kept.items() if it != Translation()}
