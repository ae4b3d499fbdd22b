"""What every screen about people has: the strip above, and below, what the last key did."""

from contextlib import AbstractContextManager
from typing import ClassVar

from rich.cells import set_cell_size
from textual.app import ComposeResult
from textual.widgets import Footer

from kit.tui.base import DeskScreen
from kit.tui.outcome import Outcome, Tone
from kit.tui.shift import Shift
from kit.tui.strip import Strip
from kit.words import typed

_REFRESH_SECONDS = 1.0


class _Keys(Footer):
    def compose(self) -> ComposeResult:
        yield from super().compose()
        self.styles.grid_size_columns = None  # so that the style sheet may give it two rows


class RollScreen(DeskScreen[str | None]):
    """It ends with a line for the screen below to show, if it did anything."""

    KEYS: ClassVar = {"escape": "back"}
    KEYS_COME_FIRST: ClassVar = True

    def __init__(self, shift: Shift) -> None:
        super().__init__(shift.node, shift.language)
        self.shift = shift
        self._strip = Strip(shift.node, shift.language)
        self._outcome = Outcome(shift.node.home, shift.language)
        self._version: tuple[int, ...] | None = None

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def reread(self) -> None:
        """Something has changed, at this desk or at another."""

    def compose(self) -> ComposeResult:
        yield self._strip
        yield from self.body()
        yield self._outcome
        yield _Keys(compact=True)

    def on_mount(self) -> None:
        self.look_again()
        self.set_interval(_REFRESH_SECONDS, self._tick)

    def on_screen_resume(self) -> None:
        self.look_again()

    def action_back(self) -> None:
        self.dismiss(None)

    def action_undo(self) -> None:
        with self.attempt():
            self.tell(self.words("desk.undone", what=self.shift.undo()), "notice")
            self.look_again()

    def look_again(self) -> None:
        if (version := self.version()) != self._version:
            self._version = version
            self._strip.recount()
            self.reread()
        self._strip.show()

    def open(self, screen: "RollScreen") -> None:
        self.tell("")
        self.app.push_screen(screen, self.closed)

    def tell(self, text: str, tone: Tone = "good") -> None:
        self._outcome.tell(text, tone)

    def attempt(self) -> AbstractContextManager[None]:
        return self._outcome.attempt()

    def closed(self, said: str | None) -> None:
        if said:
            self.tell(said)

    def _tick(self) -> None:
        if self.is_active:
            self.look_again()


def columns(*cells: tuple[str, int]) -> str:
    """Each cut or padded to its width, in which a kanji counts twice."""
    return " ".join(set_cell_size(typed.printable(text), width) for text, width in cells).rstrip()
