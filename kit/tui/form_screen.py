"""A short form about people. Enter goes to the next field, and from the last one, saves."""

from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.events import DescendantFocus
from textual.widget import Widget
from textual.widgets import Input, Label, Static

from kit.tui.base import DeskScreen, plain
from kit.tui.choices import Choices
from kit.tui.roll_screen import RollScreen


class FormKeys(DeskScreen[str | None]):
    """Arrows and Enter move between a form's fields."""

    def action_save(self) -> None:
        raise NotImplementedError

    def key_down(self) -> None:
        self.focus_next()

    def key_up(self) -> None:
        self.focus_previous()

    @on(Input.Submitted)
    @on(Choices.Submitted)
    def _go_on(self) -> None:
        if self.focused is self.focus_chain[-1]:
            self.action_save()
        else:
            self.focus_next()


class FormScreen(RollScreen, FormKeys):
    KEYS: ClassVar = {"ctrl+s": "save", "escape": "back"}
    AUTO_FOCUS = "Input, Choices"

    def heading(self) -> str:
        raise NotImplementedError

    def fields(self) -> ComposeResult:
        raise NotImplementedError

    def save(self) -> str:
        """Returns what to tell the volunteer."""
        raise NotImplementedError

    def body(self) -> ComposeResult:
        yield Static(plain(self.heading()), id="heading")
        with VerticalScroll(id="form", can_focus=False):
            yield from self.fields()

    def row(self, label: str, widget: Widget) -> Horizontal:
        title = Label(self.words(f"column.{label}"), classes="field")
        return Horizontal(title, widget, classes="line")

    def box(self, name: str, hint: str = "", value: str = "") -> Input:
        return Input(value, hint, id=name, compact=True, select_on_focus=False)

    def typed(self, name: str) -> str:
        return self.query_one(f"#{name}", Input).value

    def chosen(self, name: str) -> str:
        return next(iter(self.query_one(f"#{name}", Choices).chosen), "")

    def action_save(self) -> None:
        if self.is_active:  # a key held down saves once
            with self.attempt():
                self.dismiss(self.save())

    def on_descendant_focus(self, event: DescendantFocus) -> None:
        for label in self.query(".field"):
            label.set_class(label.parent is event.widget.parent, "current")
