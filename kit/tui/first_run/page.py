"""One question to a page. Enter goes on, and Esc goes back to the answers as they were."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.screen import Screen
from textual.widgets import Button, Footer, Static

from kit.node.membership import founding
from kit.tui.base import plain
from kit.tui.outcome import Outcome, Tone
from kit.words import Language, Phrase, phrase, typed


@dataclass
class Sitting:
    """What the pages share."""

    home: Path
    language: Language


class Page(Screen[None]):
    # Each key's action, which is also the name of its label in desk.toml.
    KEYS: ClassVar = {"escape": "back", "ctrl+q": "quit"}
    AUTO_FOCUS = "Input, Choices, Button"

    def __init__(self, sitting: Sitting) -> None:
        super().__init__()
        self.sitting = sitting
        self._outcome = Outcome(sitting.home, sitting.language)
        for key, action in self.KEYS.items():
            self._bindings.bind(key, action, self.words(f"desk.{action}"), priority=True)

    def question(self) -> str:
        raise NotImplementedError

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        yield Static(plain(self.words("setup.title")), id="title")
        yield Static(plain(self.question()), id="question")
        with VerticalScroll(id="page", can_focus=False):
            yield from self.body()
        yield self._outcome
        yield Footer(compact=True)

    def words(self, key: str, /, **values: object) -> str:
        return phrase(key, **values).say(self.sitting.language)

    def note(self, key: str, /, **values: object) -> Static:
        return Static(plain(self.words(key, **values).splitlines()), classes="note")

    def button(self, key: str, name: str) -> Button:
        return Button(plain(self.words(key)), id=name, variant="primary")

    def go_to(self, page: "Page") -> None:
        if self.is_active:  # a key held down turns one page
            self.tell("")
            self.app.push_screen(page)

    def tell(self, text: str, tone: Tone = "good") -> None:
        self._outcome.tell(text, tone)

    def attempt(self) -> AbstractContextManager[None]:
        return self._outcome.attempt()

    def finish(self, make_home: Callable[[], list[Phrase]]) -> None:
        with self.attempt():
            if not founding.has_records(self.sitting.home):
                self.app.exit(make_home())

    def action_back(self) -> None:
        if self.is_active:
            self.dismiss()

    def action_quit(self) -> None:
        self.app.exit()


class MenuPage(Page):
    """Its buttons answer to the arrow keys, and to their numbers however an IME types them."""

    def numbered(self, **labels: str) -> Iterator[Button]:
        for number, (name, label) in enumerate(labels.items(), 1):
            yield Button(plain(f"{number}  {label}"), id=name)

    def on_key(self, event: events.Key) -> None:
        buttons = {str(number): it for number, it in enumerate(self.query(Button), 1)}
        if button := buttons.get(typed.half_width(event.character or "")):
            button.focus().press()
        elif event.key == "down":
            self.focus_next()
        elif event.key == "up":
            self.focus_previous()
