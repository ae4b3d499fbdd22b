"""The fixed phrases that evacuees read, with a town's corrections and additions laid over them.

A phrase has a key such as `hazard.flood.title`, and a text for each language.
"""

import re
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import resources
from typing import Any

from kit.words import Refusal, typed

JAPANESE, EASY_JAPANESE = "ja", "ja-x-easy"
LANGUAGES = (JAPANESE, EASY_JAPANESE, "en", "zh-Hans", "zh-Hant", "ko", "vi")
MAX_PHRASE = 500
VERSION = 1  # of a town's file

Phrases = dict[str, dict[str, str]]

_BLANK = re.compile(r"\{(\w*)\}")
_ADDABLE = re.compile(
    r"(notice|hazard|civil)\.[a-z0-9_]{1,40}\.(title|text)|place\.[a-z0-9_]{1,40}"
)
_OTHER_TAGS = {
    "easy": EASY_JAPANESE,
    "zh": "zh-Hans", "zh-cn": "zh-Hans", "zh-sg": "zh-Hans",
    "zh-tw": "zh-Hant", "zh-hk": "zh-Hant", "zh-mo": "zh-Hant",
}  # fmt: skip


class Phrasebook:
    def __init__(self, changes: Mapping[str, Mapping[str, str]] | None = None) -> None:
        self.phrases: Phrases = dict(built_in())
        for key, texts in (changes or {}).items():
            self.phrases[key] = {**self.phrases.get(key, {}), **texts}

    def __contains__(self, key: str) -> bool:
        return key in self.phrases

    def has(self, key: str, language: str) -> bool:
        return language in self.phrases.get(key, ())

    def say(self, key: str, language: str, **blanks: str) -> str:
        """In Japanese, if a phrase that the town added lacks this language."""
        texts = self.phrases[key]
        text = texts.get(language) or texts[JAPANESE]
        return _BLANK.sub(lambda blank: blanks.get(blank[1], ""), text)

    def names(self, section: str) -> list[str]:
        start = f"{section}."
        return list(dict.fromkeys(it.split(".")[1] for it in self.phrases if it.startswith(start)))

    def find(self, section: str, wanted: str) -> str | None:
        """By its name, or by its title in any language."""
        for name in self.names(section):
            titles = (
                self.phrases.get(f"{section}.{name}") or self.phrases[f"{section}.{name}.title"]
            )
            if typed.fold(wanted) in map(typed.fold, (name, *titles.values())):
                return name
        return None


def nearest_language(tag: str) -> str | None:
    """Which of ours a BCP 47 tag means."""
    known = {language.lower(): language for language in LANGUAGES} | _OTHER_TAGS
    parts = tag.lower().replace("_", "-").split("-")
    shorter = ("-".join(parts[:length]) for length in range(len(parts), 0, -1))
    return next((known[each] for each in shorter if each in known), None)


def spelt(language: str) -> str:
    """One of ours as we write it, whatever its case."""
    return next((it for it in LANGUAGES if it.lower() == language.lower()), language)


@cache
def built_in() -> Phrases:
    files = sorted((resources.files("kit.alerts") / "phrases").iterdir(), key=str)
    return dict(pair for file in files for pair in _flatten(tomllib.loads(file.read_text("utf-8"))))


def changes_in(table: dict[str, Any]) -> Phrases:
    """What a town's file says that the built-in phrases do not."""
    if not table:  # a failed copy must not wipe the town's corrections
        raise Refusal("file.empty")
    if isinstance(version := table.get("version"), int) and version > VERSION:
        raise Refusal("file.newer", version=version)
    changes: Phrases = {}
    ours = {it.lower(): it for it in built_in()}
    for typed_key, texts in _flatten({name: it for name, it in table.items() if name != "version"}):
        key = ours.get(typed_key, typed_key)
        original = built_in().get(key, {})
        if not original and not _ADDABLE.fullmatch(key):
            raise Refusal("phrases.unknown_key", key=key)
        for written, text in texts.items():
            language = spelt(written)
            if (checked := _check(key, language, text, original)) not in (
                "",
                original.get(language),
            ):
                changes.setdefault(key, {})[language] = checked
    for key in changes.keys() - built_in().keys():
        stem = key.rpartition(".")[0]
        for needed in (key,) if stem == "place" else (f"{stem}.title", f"{stem}.text"):
            if JAPANESE not in changes.get(needed, ()):
                raise Refusal("phrases.no_japanese", key=needed)
    return changes


def _check(key: str, language: str, text: object, original: dict[str, str]) -> str:
    if language not in LANGUAGES or not isinstance(text, str):
        raise Refusal(
            "phrases.unknown_language", key=key, language=language, known=", ".join(LANGUAGES)
        )
    try:
        text = typed.published_field("text", text, MAX_PHRASE, required=False)
    except Refusal as refusal:
        raise refusal.about(f"{key}.{language}") from refusal
    blanks = set(_BLANK.findall(original.get(JAPANESE, "")))
    if text and set(_BLANK.findall(text)) != blanks:
        wanted = " ".join(f"{{{blank}}}" for blank in sorted(blanks)) or "-"
        raise Refusal("phrases.wrong_blanks", key=key, language=language, blanks=wanted)
    return text


def _flatten(
    table: dict[str, Any], path: tuple[str, ...] = ()
) -> Iterator[tuple[str, dict[str, Any]]]:
    if texts := {name: value for name, value in table.items() if not isinstance(value, dict)}:
        yield ".".join(path), texts
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, (*path, name))
