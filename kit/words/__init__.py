"""Everything that a user reads, in Japanese and English.

Code names a phrase as `file.key`, and the TOML files beside this one hold its wording. A phrase is
put into words only when it is shown, so one log can be read in either language.
"""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any, Literal

Language = Literal["ja", "en"]
LANGUAGES: tuple[Language, ...] = ("ja", "en")


@dataclass(frozen=True)
class Phrase:
    key: str
    values: dict[str, "str | int | Phrase"]

    def say(self, language: Language) -> str:
        file, _, name = self.key.partition(".")
        values = {
            field: value.say(language) if isinstance(value, Phrase) else value
            for field, value in self.values.items()
        }
        return _wordings(file)[name][language].format_map(values)

    def to_json(self) -> dict[str, Any]:
        values = {
            field: value.to_json() if isinstance(value, Phrase) else value
            for field, value in self.values.items()
        }
        return {"key": self.key, "values": values}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Phrase":
        """Another release may have stored it. With no words here, its key and values are shown."""
        values = {
            field: cls.from_json(value) if isinstance(value, dict) else value
            for field, value in data["values"].items()
        }
        said = cls(data["key"], values)
        try:
            for language in LANGUAGES:
                said.say(language)
        except KeyError:
            shown = phrase("update.said", text=said.key)
            for value in values.values():
                shown = phrase("update.detailed", why=shown, detail=value)
            return shown
        return said


def phrase(key: str, /, **values: object) -> Phrase:
    plain = {
        field: value if isinstance(value, int | Phrase) else str(value)
        for field, value in values.items()
    }
    return Phrase(key, plain)


def exists(key: str) -> bool:
    file, _, name = key.partition(".")
    return name in _wordings(file)


# How a running service says something to whoever watches it.
Tell = Callable[[Phrase], None]


class Refusal(Exception):
    """Something was not done, for a cause that its user can act on."""

    def __init__(self, key: str, /, **values: object) -> None:
        self.phrase = phrase(key, **values)
        super().__init__(key)

    @classmethod
    def of(cls, cause: Phrase) -> "Refusal":
        return cls(cause.key, **cause.values)

    def __str__(self) -> str:
        return self.say("en")

    def say(self, language: Language) -> str:
        return self.phrase.say(language)

    @property
    def cause(self) -> Phrase:
        """Without the names of the files that it concerns."""
        said = self.phrase
        while said.key == "file.about" and isinstance(inner := said.values["cause"], Phrase):
            said = inner
        return said

    def about(self, subject: object) -> "Refusal":
        """The same refusal, naming the file that it concerns."""
        return Refusal("file.about", subject=subject, cause=self.phrase)


@cache
def _wordings(file: str) -> dict[str, dict[str, str]]:
    """A long file may go on in others, such as help.sound.toml."""
    parts = (it for it in resources.files(__name__).iterdir() if it.name.endswith(".toml"))
    texts = (it.read_text("utf-8") for it in parts if it.name.startswith(f"{file}."))
    return {name: wording for text in texts for name, wording in tomllib.loads(text).items()}
