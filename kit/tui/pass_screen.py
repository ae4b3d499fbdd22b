"""A pass, on the screen for a phone to photograph, and saved for printing."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.content import Content
from textual.widgets import Static

from kit.devices import qr
from kit.node import printing, scanning
from kit.roll.people import Record
from kit.tui.base import plain
from kit.tui.roll_screen import RollScreen
from kit.tui.shift import Shift

# A cell is twice as tall as it is wide, so it holds two of the code's squares.
_CELLS = {(False, False): " ", (True, False): "▀", (False, True): "▄", (True, True): "█"}
_SHORT_ID = 8


class PassScreen(RollScreen):
    KEYS: ClassVar = {"h": "whole_household", "escape": "back"}

    def __init__(self, shift: Shift, record: Record) -> None:
        super().__init__(shift)
        self._household = scanning.sharing_a_pass(shift.node, record)
        self._is_for_all = False
        self._lines: list[str] = []

    def body(self) -> ComposeResult:
        yield Static(id="heading")
        yield Static(id="code")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "whole_household" or len(self._household) > 1

    def on_mount(self) -> None:
        self._make()

    def on_resize(self) -> None:
        self.call_after_refresh(self._draw)

    def action_whole_household(self) -> None:
        self._is_for_all = not self._is_for_all
        self._make()

    def _make(self) -> None:
        records = self._household if self._is_for_all else self._household[:1]
        names, self._lines = ", ".join(it.name for it in records), []
        self.query_one("#heading", Static).update(plain(self.words("desk.pass_for", names=names)))
        with self.attempt():
            rows = qr.modules(scanning.make(self.node, records))
            pairs = zip(rows[::2], [*rows[1::2], rows[-1]], strict=False)
            self._lines = ["".join(_CELLS[it] for it in zip(*pair, strict=True)) for pair in pairs]
            stem = f"{'household' if self._is_for_all else 'pass'}-{records[0].id[:_SHORT_ID]}"
            for ending in ("png", "html"):
                printing.save_pass(
                    self.node, records, path := printing.in_home(self.node, f"{stem}.{ending}")
                )
            self.tell(self.words("desk.pass_saved", file=path))
        self.call_after_refresh(self._draw)

    def _draw(self) -> None:
        code, lines = self.query_one("#code", Static), self._lines
        if lines and (code.size.height < len(lines) or code.size.width < len(lines[0])):
            rows = len(lines) + self.size.height - code.size.height
            code.update(plain(self.words("desk.pass_too_tall", rows=rows)))
        else:
            code.update(Content.styled("\n".join(lines), "#000000 on #ffffff"))
