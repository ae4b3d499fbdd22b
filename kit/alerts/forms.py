"""What staff fill in, and the message that it makes in every language."""

from dataclasses import replace
from datetime import datetime

import msgspec

from kit.alerts import grades, wording
from kit.alerts.grades import GRADES, INFORMATION
from kit.alerts.kinds import KINDS
from kit.alerts.lalert import bodies
from kit.alerts.message import Message, Region, Wording
from kit.alerts.phrasebook import JAPANESE, LANGUAGES, Phrasebook
from kit.alerts.wording import ORDERS, Voice
from kit.words import Refusal, typed

FREE_TEXT = "notice"
SHELTER_STATES = ("shelter_open", "shelter_full", "shelter_closed")
# The phrasebook's section for each kind of template.
_SECTIONS = {"order": "grade", "shelters": "grade", "civil_protection": "civil", "notice": "notice"}


class Entry(msgspec.Struct, frozen=True, omit_defaults=True):
    """A district under an order, or a shelter on the list."""

    name: str
    template: str
    since: datetime
    kana: str = ""
    lifted: bool = False


class Translation(msgspec.Struct, frozen=True, omit_defaults=True):
    title: str = ""
    text: str = ""


class Form(msgspec.Struct, frozen=True, omit_defaults=True):
    kind: str
    template: str
    hazard: str = ""
    entries: tuple[Entry, ...] = ()
    time: str = ""
    place: str = ""
    title: str = ""
    text: str = ""
    translations: dict[str, Translation] = {}
    lifted: bool = False


def templates(book: Phrasebook) -> dict[str, str]:
    """Each template's kind, the town's own among them."""
    return {
        **dict.fromkeys(ORDERS, "order"),
        **dict.fromkeys(SHELTER_STATES, "shelters"),
        **dict.fromkeys(book.names("civil"), "civil_protection"),
        **dict.fromkeys([*book.names("notice"), FREE_TEXT], "notice"),
    }


def template_title(template: str, voice: Voice) -> str:
    key = f"{_SECTIONS[templates(voice.book)[template]]}.{template}.title"
    return voice.say(key if key in voice.book else "word.notice")


def find_template(wanted: str, book: Phrasebook) -> str:
    """By its name, or its Japanese title."""
    voice = Voice(book, JAPANESE)
    for template in templates(book):
        if typed.fold(wanted).replace("-", "_") in (template, template_title(template, voice)):
            return template
    raise Refusal("compose.unknown_template", template=wanted)


def of(message: Message) -> Form | None:
    """What made the message. Somebody else's order gets a form too, so that HQ can lift it."""
    if message.form:
        try:
            return msgspec.json.decode(message.form, type=Form)
        except ValueError:
            return None
    if message.kind == "civil_protection":
        return Form(message.kind, "", title=message.title, text=message.text)
    if message.kind == "order" and all(it.grade.name in ORDERS for it in message.regions or ()):
        entries = tuple(
            Entry(it.name, it.grade.name, it.at or message.reported, it.kana, it.grade.lifted)
            for it in message.regions or ()
        )
        return (
            Form("order", entries[0].template, entries=entries, text=message.text)
            if entries
            else None
        )
    return None


def fill(message: Message, form: Form, book: Phrasebook) -> Message:
    """The message with its words and regions, as the form gives them."""
    regions = sorted(
        (_region(entry, form) for entry in form.entries), key=lambda it: grades.gravity(it.grade)
    )
    grade = GRADES["civil_protection"] if form.kind == "civil_protection" else INFORMATION
    hazard = f"hazard.{form.hazard}.title"
    message = replace(
        message,
        kind=form.kind,
        category=KINDS[form.kind].categories[0],
        regions=tuple(regions) or None,
        grade=grades.lift(grade) if form.lifted else grade,
        cause=book.say(hazard, JAPANESE) if hazard in book else message.cause,
        form=msgspec.json.encode(form).decode(),
    )
    wordings = tuple(_word(message, form, Voice(book, language)) for language in LANGUAGES)
    japanese = wordings[0]
    whole = "\n".join(filter(None, (japanese.text, *japanese.details)))
    free = form.text if form.entries or form.template == FREE_TEXT else whole
    return replace(message, wordings=wordings, title=japanese.title, headline=whole, text=free)


def _region(entry: Entry, form: Form) -> Region:
    grade = GRADES[entry.template]
    region = Region("local", "", entry.name, grade)
    if form.kind == "order":
        levelled = form.hazard not in bodies.UNLEVELLED_HAZARDS
        region = bodies.order_region(entry.name, grade, lifted=entry.lifted, levelled=levelled)
    return msgspec.structs.replace(region, kana=entry.kana, at=entry.since)


def _word(message: Message, form: Form, voice: Voice) -> Wording:
    said = _listing(message, form, voice) if message.regions else _announcement(form, voice)
    typed_in = form.translations.get(voice.language, Translation())
    if form.title and not message.regions:
        # With the text translated, a Japanese title would be the one thing left unmarked.
        is_stranded = typed_in.text and not typed_in.title
        title = typed_in.title or (said.title if is_stranded else form.title)
        said = msgspec.structs.replace(said, title=title)
    if form.lifted:
        title = voice.say("word.lifted", title=said.title)
        said = Wording(voice.language, title, voice.say("word.after_lift"))
    if typed_in.text:
        said = wording.with_free_text(said, typed_in.text, voice.language)
    else:
        said = wording.with_free_text(said, form.text)
    return wording.with_reason(said, voice, message)


def _listing(message: Message, form: Form, voice: Voice) -> Wording:
    regions = message.regions or ()
    said, hazard = wording.graded(voice, regions[0].grade, regions), f"hazard.{form.hazard}"
    if f"{hazard}.title" not in voice.book:
        return said
    cause = voice.labelled(voice.say("word.hazard"), voice.say(f"{hazard}.title"))
    said = msgspec.structs.replace(said, details=(*said.details, cause))
    if regions[0].grade.lifted:
        return said
    advice = voice.say(f"{hazard}.text")
    if not voice.book.has(f"{hazard}.text", voice.language):
        return wording.with_free_text(said, advice)
    return msgspec.structs.replace(said, text=voice.sentences(said.text, advice))


def _announcement(form: Form, voice: Voice) -> Wording:
    stem = f"{_SECTIONS[form.kind]}.{form.template}"
    if form.kind == "civil_protection" and f"{stem}.title" not in voice.book:
        stem = "grade.civil_protection"
    place = voice.say(key) if (key := f"place.{form.place}") in voice.book else form.place
    facts = {"word.time": form.time, "word.place": place}
    details = tuple(voice.labelled(voice.say(label), it) for label, it in facts.items() if it)
    if f"{stem}.title" not in voice.book:
        return Wording(voice.language, voice.say("word.notice"), details=details)
    said = Wording(voice.language, voice.say(f"{stem}.title"), details=details)
    language = voice.language if voice.book.has(f"{stem}.text", voice.language) else JAPANESE
    return wording.with_free_text(said, voice.say(f"{stem}.text"), language)
