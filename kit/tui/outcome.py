"""The line that says what the last key did."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from textual.widgets import Static

from kit.node import failures
from kit.tui.base import plain
from kit.words import Language, Refusal

Tone = Literal["good", "notice", "bad"]


class Outcome(Static):
    def __init__(self, home: Path, language: Language) -> None:
        super().__init__(id="outcome")
        self._home, self._language = home, language

    def tell(self, text: str, tone: Tone = "good") -> None:
        self.update(plain(text))
        self.set_classes(tone if text else "")
        if tone == "bad":
            self.app.bell()

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Whatever is refused, the screen stays open, and what was typed stays."""
        try:
            yield
        except (Refusal, OSError, sqlite3.Error) as error:
            self.tell(failures.explain(error, self._home).say(self._language), "bad")
