"""What staff fill in, and the message that it makes in every language."""

from dataclasses import replace

import msgspec

from kit.alerts import entries, grades, orders, wording
from kit.alerts.entries import Entry, Note
from kit.alerts.grades import GRADES, INFORMATION
from kit.alerts.kinds import KINDS
from kit.alerts.message import Message, Region, Wording
from kit.alerts.phrasebook import JAPANESE, LANGUAGES, Phrasebook
from kit.alerts.wording import ORDERS, Voice
from kit.words import Refusal, safe_json, typed

FREE_TEXT = "notice"
SHELTER_STATES = ("shelter_open", "shelter_full", "shelter_closed")
# The phrasebook's section for each kind of template.
_SECTIONS = {"order": "grade", "shelters": "grade", "civil_protection": "civil", "notice": "notice"}


class Form(msgspec.Struct, frozen=True, omit_defaults=True):
    kind: str
    template: str
    hazard: str = ""
    entries: tuple[Entry, ...] = ()
    time: str = ""
    place: str = ""
    title: Note | None = None
    note: Note | None = None  # a list keeps its notes with its entries
    lifted: bool = False
    ews: bool = False  # its sender asks for the emergency warning signal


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
            return safe_json.decode(message.form.encode(), Form)
        except ValueError:
            return None
    note = Note(message.text) if message.text else None
    if message.kind == "civil_protection":
        return Form(message.kind, "", title=Note(message.title), note=note)
    if message.kind == "order" and all(it.grade.name in ORDERS for it in message.regions or ()):
        # A district may be listed both under its order and under the one lifted to make way.
        gravest: dict[str, Region] = {}
        for region in sorted(message.regions or (), key=lambda it: grades.gravity(it.grade)):
            gravest.setdefault(region.name, region)
        listed = tuple(
            Entry(
                it.name,
                it.grade.name,
                it.at or message.reported,
                it.kana,
                it.grade.lifted,
                None if it.grade.lifted else note,
            )
            for it in gravest.values()
        )
        return Form("order", listed[0].template, entries=listed) if listed else None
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
    notes = "\n".join(note.text for note in _notes(form, Voice(book, JAPANESE)))
    free = notes if form.entries or form.template == FREE_TEXT else whole
    return replace(message, wordings=wordings, title=japanese.title, headline=whole, text=free)


def announce(form: Form, book: Phrasebook) -> tuple[Wording, ...]:
    """A notice in every language, with no message around it."""
    voices = (Voice(book, language) for language in LANGUAGES)
    return tuple(_with_typed(_announcement(form, it), form, it) for it in voices)


def _region(entry: Entry, form: Form) -> Region:
    grade = GRADES[entry.template]
    region = Region("local", "", entry.name, grade)
    if form.kind == "order":
        levelled = form.hazard not in orders.UNLEVELLED_HAZARDS
        region = orders.region(entry.name, grade, lifted=entry.lifted, levelled=levelled)
    return msgspec.structs.replace(region, kana=entry.kana, at=entry.since, crowd=entry.crowd)


def _word(message: Message, form: Form, voice: Voice) -> Wording:
    said = _listing(message, form, voice) if message.regions else _announcement(form, voice)
    return wording.with_reason(_with_typed(said, form, voice), voice, message)


def _with_typed(said: Wording, form: Form, voice: Voice) -> Wording:
    notes = _notes(form, voice)
    if form.title:
        # With the text translated, a Japanese title would be the one thing left unmarked.
        is_stranded = any(voice.language in note.translations for note in notes)
        untranslated = said.title if is_stranded else form.title.text
        title = form.title.translations.get(voice.language, untranslated)
        said = msgspec.structs.replace(said, title=title)
    if form.lifted:
        title = voice.say("word.lifted", title=said.title)
        said = Wording(voice.language, title, voice.say("word.after_lift"))
    for note in notes:
        if translated := note.translations.get(voice.language):
            said = wording.with_free_text(said, translated, voice.language)
        else:
            said = wording.with_free_text(said, note.text)
    return said


def _notes(form: Form, voice: Voice) -> list[Note]:
    """A note that is not for everyone whom the message is about says whom it is for."""
    noted = [entry.note for entry in form.entries if entry.note]
    notes = [form.note] if form.note else []
    for note in (it for index, it in enumerate(noted) if it not in noted[:index]):
        owners = [entry for entry in form.entries if entry.note == note]
        if owners == entries.current(form.entries):
            notes.insert(0, note)  # under another's label, it would seem to be theirs
            continue
        names = voice.listed(voice.place(it.name, it.kana) for it in owners)
        translations = {tag: voice.labelled(names, it) for tag, it in note.translations.items()}
        notes.append(Note(voice.labelled(names, note.text), translations))
    return notes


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
