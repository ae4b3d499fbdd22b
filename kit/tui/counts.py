"""Counts for meals and care, who needs what, and the head count of the first rush."""

from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Input, Label, Static

from kit.node import labels
from kit.node.drilling import drill_rolls, drills
from kit.node.places import tallies
from kit.node.rolls import printing
from kit.tui.base import plain
from kit.tui.roll_screen import RollScreen, columns


class CountsScreen(RollScreen):
    KEYS: ClassVar = {
        "ctrl+p": "print",
        "ctrl+z": "undo",
        "ctrl+e": "not_a_drill",
        "escape": "back",
    }
    AUTO_FOCUS = "Input"
    _has_asked = False

    def body(self) -> ComposeResult:
        yield Static(id="heading")
        with Horizontal(classes="line"):
            yield Label(self.words("column.heads"), classes="field")
            yield Input(placeholder=self.words("desk.heads_hint"), compact=True)
        with VerticalScroll(id="reading"):
            yield Static(id="words")

    def reread(self) -> None:
        self.refresh_bindings()
        language, own = self.language, tallies.own(self.node)
        self.query_one("#heading", Static).update(plain(labels.counts(own, language)))
        listed = printing.needing_care(self.node, protected=True)
        lines = [
            columns(
                (labels.name(it, language), 18),
                (labels.needs(it.needs, language), 28),
                (it.note, 200),
            )
            for it in listed
            if it.shelter == own.name
        ]
        self.query_one("#words", Static).update(plain(lines or self.words("care.nobody")))

    def key_down(self) -> None:
        self.query_one(VerticalScroll).scroll_down()

    def key_up(self) -> None:
        self.query_one(VerticalScroll).scroll_up()

    def action_print(self) -> None:
        with self.attempt():
            path = printing.in_home(self.node, "care.html")
            printing.save_care_list(self.node, path, self.language)
            self.tell(self.words("desk.to_print", file=path))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action != "not_a_drill":
            return True
        node = self.node
        return node.roster.incident.drill or any(it.present for it in drill_rolls.list_aside(node))

    def action_not_a_drill(self) -> None:
        self._has_asked = not self._has_asked
        if self._has_asked:
            self.tell(self.words("drill.desk_ask"), "notice")
            return
        with self.attempt():
            self.tell(self.words("drill.kept", count=drills.turn_real(self.node)))
            self.look_again()

    @on(Input.Submitted)
    def _count(self, event: Input.Submitted) -> None:
        with self.attempt():
            deed, own = tallies.count_heads(self.node, event.value), tallies.own(self.node)
            said = self.words("roll.counted", present=own.present, unnamed=own.unnamed)
            self.shift.note(said, deed)
            event.input.value = ""
            self.tell(said)
            self.look_again()
