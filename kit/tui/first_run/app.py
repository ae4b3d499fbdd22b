"""The first question, and the application that asks them all."""

from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from textual import events, on
from textual.app import ComposeResult
from textual.widgets import Button

from kit.node.membership import founding, join_sticks
from kit.tui.base import DeskApp, narrow_space
from kit.tui.first_run.founding import TownNamePage
from kit.tui.first_run.joining import JoinFilePage
from kit.tui.first_run.page import MenuPage, Page, Sitting
from kit.words import Language, Phrase, Refusal, phrase


class FirstRun(DeskApp[list[Phrase]]):
    """It ends with what to say of the new home, or with None if nothing was made."""

    CSS_PATH: ClassVar = ["../desk.tcss", "first_run.tcss"]

    def __init__(self, home: Path, language: Language) -> None:
        super().__init__()
        self.sitting = Sitting(home, language)

    @property
    def language(self) -> Language:
        return self.sitting.language

    def on_mount(self) -> None:
        self.push_screen(_StartPage(self.sitting))
        self.set_interval(join_sticks.POLL_SECONDS, self._look_for_home)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key):
            narrow_space(event)
        await super().on_event(event)

    def _look_for_home(self) -> None:
        """`tasuki join --stick` may be waiting too."""
        with suppress(Refusal):  # the last page will say so
            if self.return_value is None and founding.has_records(self.sitting.home):
                self.exit([phrase("first.already_made", home=self.sitting.home)])


class _StartPage(MenuPage):
    KEYS: ClassVar = {"ctrl+q": "quit"}

    def question(self) -> str:
        return self.words("setup.which")

    def body(self) -> ComposeResult:
        yield from self.numbered(
            other=self.words("setup.other"),
            office=self.words("setup.office"),
            lost=self.words("setup.lost"),
            language=self.words("setup.language"),
        )

    @on(Button.Pressed)
    def _choose(self, event: Button.Pressed) -> None:
        pages = {"other": JoinFilePage, "office": TownNamePage, "lost": _RestorePage}
        if page := pages.get(event.button.id or ""):
            self.go_to(page(self.sitting))
        elif self.is_active:
            self.sitting.language = "en" if self.sitting.language == "ja" else "ja"
            self.app.switch_screen(_StartPage(self.sitting))


class _RestorePage(Page):
    def question(self) -> str:
        return self.words("setup.restore")

    def body(self) -> ComposeResult:
        yield self.note("setup.restore_why")
        yield self.note("setup.restore_how").add_class("facts")
        yield self.note("setup.no_backup")
        yield self.button("desk.quit", "quit")

    @on(Button.Pressed)
    def _leave(self) -> None:
        self.app.exit(message=self.words("setup.restore_how"))
