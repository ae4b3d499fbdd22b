"""What staff ask for, checked and worked into a form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from msgspec.structs import replace

from kit.alerts import entries, forms, phrasebook
from kit.alerts.entries import Entry, Note, Readings
from kit.alerts.forms import Form
from kit.alerts.message import Consumer
from kit.alerts.orders import EVERYWHERE, WHOLE_AREA
from kit.alerts.phrasebook import JAPANESE, Phrasebook
from kit.node.authoring import times
from kit.node.home import Node
from kit.node.membership import enrolment
from kit.node.messaging.in_force import districts_of
from kit.words import Refusal, phrase, typed

MAX_TITLE = 200
MAX_TEXT = 10_000
# Which parts of a request each kind of template takes, beside those that all do. An order or a
# shelter list has no `until`: it would end every other district's too, and tell nobody.
_TAKES = {
    "order": {"hazard", "districts", "withdrawn"},
    "shelters": {"shelters", "withdrawn"},
    "civil_protection": {"until"},
    "notice": {"time", "place", "until"},
}
PARTS = frozenset({"title"}.union(*_TAKES.values()))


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
    withdrawn: Sequence[str] = ()  # districts or shelters that were named by mistake
    ews: bool | None = None  # whether to send the emergency warning signal, type 1
    count: int | None = None  # how often a loudspeaker says it. 999 is for ever
    repeat: str | None = None  # a cron line, or "" for none
    report: bool | None = None  # whether nodes are to report its delivery
    speak: bool = False  # recordings go as Opus, and synthesised speech is to follow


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


def takes(kind: str, template: str) -> set[str]:
    # Over fixed phrases, a typed title could say the opposite, and in Japanese alone.
    return _TAKES.get(kind, set()) | ({"title"} if template == forms.FREE_TEXT else set())


def apply(node: Node, form: Form, request: Request, book: Phrasebook, since: datetime) -> Form:
    """The form with what is given changed, and the rest kept."""
    template = forms.find_template(request.template, book) if request.template else form.template
    if request.template and forms.templates(book)[template] != form.kind:
        raise Refusal("compose.kind_is_fixed", template=template)
    for part in sorted(PARTS - takes(form.kind, template)):
        if getattr(request, part) or (part == "title" and request.translated_titles):
            raise Refusal("compose.not_taken", field=phrase(f"field.{part}"), template=template)
    if request.ews is not None:
        form = replace(form, ews=request.ews)
    if form.kind in ("order", "shelters"):
        return replace(
            form,
            hazard=_hazard(request.hazard, book) if request.hazard else form.hazard,
            entries=_entries(node, form, request, template if request.template else "", since),
        )
    is_free = template == forms.FREE_TEXT
    place = _field("place", request.place, form.place, MAX_TITLE)
    title = form.title if is_free or not request.template else None
    return replace(
        form,
        template=template,
        time=form.time if request.time is None else times.of_day(request.time),
        place=book.find("place", place) or place,
        title=_note("title", title, request.title, request.translated_titles, required=is_free),
        note=_note("text", form.note, request.text, request.translated_texts, required=is_free),
    )


def lift(node: Node, form: Form, districts: Sequence[str], text: str | None, now: datetime) -> Form:
    """For these districts, or with none given, everywhere."""
    note = _note("text", None, text, {})
    if form.kind == "civil_protection" and not districts:
        return replace(form, lifted=True, note=note)
    if form.kind != "order":
        raise Refusal("compose.cannot_lift")
    names = [_listed_name(node, form, wanted) for wanted in districts]
    return replace(form, entries=entries.lift(form.entries, names, now, _districts(node), note))


def named(node: Node, form: Form, request: Request) -> Readings:
    """The districts or the shelters that a request is about."""
    shelters = (*(it.name for it in node.roster.places.values()), *(it.name for it in form.entries))
    known = {typed.fold(name): name for name in shelters}
    return dict(_district(node, wanted) for wanted in request.districts) | {
        known.get(typed.fold(it)) or enrolment.checked_name(it): "" for it in request.shelters
    }


def audience(node: Node, request: Request) -> Consumer | None:
    """None for everyone."""
    groups = [typed.published_field("group", it, enrolment.MAX_NAME) for it in request.to_groups]
    for group in set(groups).difference(*(member.groups for member in node.roster.in_service())):
        raise Refusal("compose.empty_group", group=group)
    nodes = [enrolment.find_member(node, wanted).id for wanted in request.to_nodes]
    districts = [enrolment.find_district(node, wanted) for wanted in request.to_districts]
    # A gateway's districts are those that its transmitter reaches.
    screens = (it for it in node.roster.in_service() if it.role != "gateway")
    served = {it for member in screens for it in districts_of(node, member)}
    for district in (it for it in districts if it.code not in served):
        raise Refusal("compose.empty_district", district=district.name)
    codes = [district.code for district in districts]
    if not (groups or nodes or codes):
        return None
    return Consumer("1", tuple(sorted({*groups, *nodes})), tuple(sorted(set(codes))))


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


def _district(node: Node, wanted: str) -> tuple[str, str]:
    """Its name and reading. A town with no list yet must still be able to give an order."""
    if typed.fold(wanted) in EVERYWHERE:
        return WHOLE_AREA, ""
    if not node.roster.districts:
        return enrolment.checked_name(wanted), ""
    district = enrolment.find_district(node, wanted)
    return district.name, district.kana


def _districts(node: Node) -> Readings:
    return {district.name: district.kana for district in node.roster.districts}


def _listed_name(node: Node, form: Form, wanted: str) -> str:
    """An imported order may name places that are not on the town's list."""
    listed = {typed.fold(entry.name): entry.name for entry in form.entries}
    if typed.fold(wanted) in listed or form.kind != "order":
        return listed.get(typed.fold(wanted), wanted)
    return _district(node, wanted)[0]


def _entries(
    node: Node, form: Form, request: Request, template: str, since: datetime
) -> tuple[Entry, ...]:
    """`template` is empty if the request gives none."""
    if request.withdrawn and not request.reason:
        raise Refusal("compose.withdraw_needs_reason")
    names, before = named(node, form, request), {entry.name: entry for entry in form.entries}
    left = entries.withdraw(
        form.entries, [_listed_name(node, form, it) for it in request.withdrawn]
    )
    # Only what is left unsaid is taken from the list as it stands.
    inherited = None if template else entries.shared_note(form.entries)
    if names and not (template := template or entries.shared_template(form.entries)):
        raise Refusal("compose.which_template")
    is_for_all = not names
    if template and is_for_all:
        names = {it.name: it.kana for it in left if it.is_live}
        if not names:
            raise Refusal("compose.which_names")
    listed = entries.put(left, names, template, since, _districts(node))
    if request.withdrawn and not any(entry.is_live for entry in listed):
        raise Refusal("compose.nothing_left")
    changing = {it.name for it in entries.current(listed)} if is_for_all else names

    def noted(entry: Entry) -> Entry:
        kept = before[entry.name].note if is_for_all else entry.note or inherited
        return replace(entry, note=_note("text", kept, request.text, request.translated_texts))

    listed = tuple(noted(it) if it.name in changing else it for it in listed)
    texts = {it.note.text for it in listed if it.note and it.name in changing}
    if request.translated_texts and len(texts) > 1:
        raise Refusal("compose.which_text")
    return listed


def _note(
    part: str,
    old: Note | None,
    given: str | None,
    translated: Mapping[str, str],
    *,
    required: bool = False,
) -> Note | None:
    """A translation of words that have changed is dropped, since it would say the old thing."""
    old, limit = old or Note(), MAX_TITLE if part == "title" else MAX_TEXT
    text = _field(part, given, old.text, limit, required=required)
    translations = dict(old.translations) if text == old.text else {}
    for tag, words in translated.items():
        words = typed.published_field(part, words, MAX_TEXT, required=False)
        if words and (not text or language(tag) == JAPANESE):
            raise Refusal("compose.nothing_to_translate", field=phrase(f"field.{part}"))
        translations[language(tag)] = words
    return Note(text, {tag: it for tag, it in translations.items() if it}) if text else None
