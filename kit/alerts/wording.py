"""Putting a document into words, in every language. Nothing is ever machine-translated."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import jaconv
from msgspec.structs import replace

from kit.alerts.grades import GRADES, Grade, gravity
from kit.alerts.message import JST, Message, Region, Wording
from kit.alerts.orders import WHOLE_AREA, in_todays_words
from kit.alerts.phrasebook import EASY_JAPANESE, JAPANESE, LANGUAGES, Phrasebook, nearest_language
from kit.alerts.standing import Standing

ORDERS = ("elderly", "evacuate", "emergency", "restricted")
_READS_KANJI = ("ja", "zh")


@dataclass(frozen=True)
class Voice:
    """A phrasebook, open at one language."""

    book: Phrasebook
    language: str

    def say(self, key: str, **blanks: str) -> str:
        return self.book.say(key, self.language, **blanks)

    def labelled(self, label: str, value: str) -> str:
        return f"{label}：{value}" if self._reads_kanji else f"{label}: {value}"

    def listed(self, items: Iterable[str]) -> str:
        return ("、" if self._reads_kanji else ", ").join(dict.fromkeys(filter(None, items)))

    def sentences(self, *sentences: str) -> str:
        runs_on = self._reads_kanji and self.language != EASY_JAPANESE
        return ("" if runs_on else " ").join(filter(None, sentences))

    def place(self, name: str, kana: str = "") -> str:
        """As the signs write it, with its reading for those who need one."""
        if name == WHOLE_AREA:
            return self.say("word.whole_area")
        reading = jaconv.kata2hira(kana)
        if reading and self.language == EASY_JAPANESE:
            return f"{name}（{reading}）"
        if reading and not self._reads_kanji:
            return f"{romanise(reading)} ({name})"
        return name

    @property
    def _reads_kanji(self) -> bool:
        return self.language.startswith(_READS_KANJI)


def in_every_language(standing: Standing, book: Phrasebook) -> list[Wording]:
    return [in_language(standing, Voice(book, language)) for language in LANGUAGES]


def in_language(standing: Standing, voice: Voice) -> Wording:
    """With a drill's mark in its title, so that no output can leave it off."""
    wording, status = unmarked(standing, voice), standing.message.status
    if status == "actual":
        return wording
    return replace(wording, title=voice.say(f"word.{status}", title=wording.title))


def mark_untranslated(said: Wording, book: Phrasebook) -> Wording:
    """For plain text, where no layout can set the untranslated part apart."""
    if not said.untranslated:
        return said
    marked = f"[{book.say('word.untranslated', said.language)}] {said.untranslated}"
    return replace(said, details=(*said.details, marked), untranslated="")


def lines(said: Wording, book: Phrasebook) -> list[str]:
    plain = mark_untranslated(said, book)
    return "\n".join(filter(None, (plain.title, plain.text, *plain.details))).split("\n")


def without_orders(jmas_words: str) -> str:
    """JMA may tell people to watch for 避難指示. Under its warning, that would read as one."""
    return re.sub("[^。\n]*避難指示[^。\n]*。?", "", jmas_words).strip()


def is_fixed(grade: Grade, book: Phrasebook) -> bool:
    """Whether the phrasebook words it, in place of its sender."""
    return f"grade.{grade.name}.title" in book


def graded(voice: Voice, grade: Grade, regions: Sequence[Region]) -> Wording:
    """The gravest thing and what to do about it; then a line for each lesser one."""
    title, gravest = next(iter(_by_title(voice, regions).items()), (title_of(voice, grade, ""), []))
    details = (*_details(voice, gravest), *lesser_lines(voice, regions))
    text = voice.say("word.after_lift" if _was_lifted(grade) else f"grade.{grade.name}.text")
    return Wording(voice.language, title, text, details)


def lesser_lines(voice: Voice, regions: Sequence[Region]) -> list[str]:
    ordered, lines = sorted(regions, key=lambda it: gravity(it.grade)), []
    for heading, rest in list(_by_title(voice, ordered).items())[1:]:
        lines.append(voice.labelled(heading, _names(voice, rest)))
        if (lesser := rest[0].grade).name in ORDERS and not lesser.lifted:
            lines.append(voice.say(f"grade.{lesser.name}.text"))
    return lines


def still_ordered(standing: Standing, voice: Voice) -> str:
    places = _names(voice, list(standing.still_ordered))
    return places and voice.say("word.still_ordered", places=places)


def _by_title(voice: Voice, regions: Sequence[Region]) -> dict[str, list[Region]]:
    groups: dict[str, list[Region]] = defaultdict(list)
    for region in regions:
        groups[title_of(voice, region.grade, region.hazard)].append(region)
    return groups


def title_of(voice: Voice, grade: Grade, hazard: str) -> str:
    key = f"grade.{grade.name}.title"
    weather = voice.say(f"weather.{hazard}") if hazard else ""
    title = voice.say(key if key in voice.book else "word.notice", hazard=weather)
    if grade.name in ORDERS and grade.level:
        title = voice.say("word.level", value=str(grade.level), title=title)
    return voice.say("word.lifted", title=title) if _was_lifted(grade) else title


def with_free_text(wording: Wording, text: str, language: str = JAPANESE) -> Wording:
    """Add text that was typed in `language`: as it is for its readers, and marked for the rest."""
    if not text:
        return wording
    if nearest_language(language) != wording.language:
        return replace(wording, untranslated="\n".join(filter(None, (wording.untranslated, text))))
    if not wording.text:
        return replace(wording, text=text)
    return replace(wording, details=(*wording.details, text))


def with_reason(wording: Wording, voice: Voice, message: Message) -> Wording:
    if not message.reason:
        return wording
    if message.type == "update":
        wording = replace(wording, details=(*wording.details, voice.say("word.corrected")))
    reason = voice.labelled(voice.say("word.reason"), message.reason)
    return with_free_text(wording, reason, message.language)


def romanise(hiragana: str) -> str:
    """As road signs do: Hepburn, with long vowels unmarked."""
    spelled = jaconv.kana2alphabet(hiragana).replace("cch", "tch").replace("-", "")
    # In -uchi and -ura, the u begins a new word.
    return re.sub(
        "oo(?![aeio])|ou(?![aeiou]|chi|ra)|uu(?!chi|ra)", lambda long: long[0][0], spelled
    ).title()


def unmarked(standing: Standing, voice: Voice) -> Wording:
    said = _by_itself(standing, voice)
    if not (caution := still_ordered(standing, voice)):
        return said
    if standing.state == "in_force":
        return replace(said, details=(*said.details, caution))
    return replace(said, text=caution)


def _by_itself(standing: Standing, voice: Voice) -> Wording:
    message = standing.message
    if message.form and (given := _given(message, voice)):
        return given
    said = (
        cancellation(standing, voice)
        if standing.state == "cancelled"
        else _as_it_stands(standing, voice)
    )
    if message.kind == "order":
        title, text, untranslated, *details = map(
            in_todays_words, (said.title, said.text, said.untranslated, *said.details)
        )
        said = Wording(said.language, title, text, tuple(details), untranslated)
    return with_reason(said, voice, message)


def cancellation(standing: Standing, voice: Voice) -> Wording:
    """It names what is withdrawn, as people knew it."""
    message, grade = standing.message, standing.grade
    title = given.title if (given := _given(message, voice)) else message.title
    if is_fixed(standing.grade, voice.book) and not message.form:
        title = title_of(
            voice, GRADES[grade.name], next((it.hazard for it in standing.regions), "")
        )
    # The grade's name, even struck out, would read from afar as a warning.
    key = "word.tsunami_cancelled" if message.kind == "tsunami" else "word.cancelled"
    districts = [it for it in standing.regions if message.kind == "order"]
    where = (voice.labelled(voice.say("word.area"), _names(voice, districts)),) if districts else ()
    text = voice.say("word.after_cancel")
    return Wording(voice.language, voice.say(key, title=title), text, where)


def _as_it_stands(standing: Standing, voice: Voice) -> Wording:
    message = standing.message
    if is_fixed(standing.grade, voice.book):
        # A tsunami telegram's comments cover every grade in force in Japan.
        is_for_others = message.kind == "tsunami" or message.text_level not in (
            None,
            standing.grade.level,
        )
        free = "" if is_for_others else message.text
        if message.series:
            free = without_orders(free)
        if message.kind == "civil_protection":
            free = "\n".join(dict.fromkeys((message.title, _own_words(message))))
        return with_free_text(
            graded(voice, standing.grade, standing.regions), free, message.language
        )
    said = _given(message, voice)
    if said is None:
        heights = _details(voice, [it for it in standing.regions if it.scheme == "tsunami"])
        said = with_free_text(
            Wording(voice.language, message.title, details=tuple(heights)),
            _own_words(message),
            message.language,
        )
    if standing.state == "lifted":
        return replace(said, title=voice.say("word.lifted", title=said.title))
    return said


def _given(message: Message, voice: Voice) -> Wording | None:
    given = (it for it in message.wordings if nearest_language(it.language) == voice.language)
    return next((replace(it, language=voice.language) for it in given), None)


def _own_words(message: Message) -> str:
    headline, text = message.headline, message.text
    # A ticker's headline is often only the start of the text, or the title over again.
    is_repeated = (
        "".join(text.split()).startswith("".join(headline.split())) or headline == message.title
    )
    return "\n".join(filter(None, ("" if is_repeated else headline, text))) or message.title


def _was_lifted(grade: Grade) -> bool:
    return grade.lifted and not GRADES[grade.name].lifted


def _details(voice: Voice, regions: list[Region]) -> list[str]:
    """A line for each region that has figures of its own, or else one line for them all."""
    lines = []
    for region in regions:
        if not region.grade.lifted and (known := voice.listed(figures(voice, region))):
            lines.append(voice.labelled(region.name, known))
    rest = regions if not lines else [it for it in regions if not any(figures(voice, it))]
    return [*lines, voice.labelled(voice.say("word.area"), _names(voice, rest))] if rest else lines


def _names(voice: Voice, regions: list[Region]) -> str:
    return voice.listed(voice.place(region.name, region.kana) for region in regions)


def figures(voice: Voice, region: Region) -> list[str]:
    if region.intensity:
        value, step = region.intensity[0], {"-": "lower", "+": "upper"}.get(region.intensity[1:])
        return [
            voice.say(
                "word.intensity", value=voice.say(f"word.{step}", value=value) if step else value
            )
        ]
    if region.scheme != "tsunami":
        return []
    parts = []
    if region.arrival or region.at:
        when = f"{region.at.astimezone(JST):%m/%d %H:%M}" if region.at else ""
        said = voice.say(f"word.{region.arrival}") if region.arrival else when
        parts.append(f"{voice.say('word.first_wave')} {said}")
    if height := region.height:
        form = height if height in ("high", "huge") else "metres"
        form = "over" if height.endswith("+") else "under" if height.startswith("<") else form
        metres = voice.say(f"word.height_{form}", value=height.strip("<+"))
        parts.append(f"{voice.say('word.height')} {metres}")
    return parts
