"""A pass, on the screen for a phone to photograph, and saved for printing."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widgets import Static

from kit.devices import qr
from kit.node.rolls import printing, scanning
from kit.roll.people import Record
from kit.tui.base import plain
from kit.tui.roll_screen import RollScreen
from kit.tui.shift import Shift

# A cell is twice as tall as it is wide, so it holds two of the code's squares.
_CELLS = {(False, False): " ", (True, False): "▀", (False, True): "▄", (True, True): "█"}
_LEAST_BESIDE = 30  # columns, for the strip and the rest
_SHORT_ID = 8


class PassScreen(RollScreen):
    KEYS: ClassVar = {"h": "whole_household", "escape": "back"}

    def __init__(self, shift: Shift, record: Record) -> None:
        super().__init__(shift)
        self._household = scanning.sharing_a_pass(shift.node, record)
        self._is_for_all = False
        self._drawings: list[list[str]] = []  # the best first

    def compose(self) -> ComposeResult:
        # Side by side, since the code needs every one of 24 rows.
        yield Horizontal(Static(id="code"), Vertical(*super().compose()))

    def body(self) -> ComposeResult:
        yield Static(id="about")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "whole_household" or len(self._household) > 1

    def on_mount(self) -> None:
        self._make()

    def on_resize(self) -> None:
        self._draw()

    def action_whole_household(self) -> None:
        self._is_for_all = not self._is_for_all
        self._make()

    @property
    def _records(self) -> list[Record]:
        return self._household if self._is_for_all else self._household[:1]

    def _make(self) -> None:
        node, records, self._drawings = self.node, self._records, []
        with self.attempt():
            whole, short = (scanning.make(node, records, is_short=it) for it in (False, True))
            codes = (qr.modules(whole), *(qr.modules(it, is_tight=True) for it in (whole, short)))
            self._drawings = list(map(_drawing, codes))
            stem = f"{'household' if self._is_for_all else 'pass'}-{records[0].id[:_SHORT_ID]}"
            for ending in ("png", "html"):
                path = printing.in_home(node, f"{stem}.{ending}")
                printing.save_pass(node, records, path)
            self.tell(self.words("desk.pass_saved", file=path))
        self._draw()

    def _draw(self) -> None:
        width, height = self.app.size
        fitting = (
            it for it in self._drawings if len(it) <= height and len(it[0]) <= width - _LEAST_BESIDE
        )
        lines = next(fitting, [])
        about = [self.words("desk.pass_for", names=", ".join(it.name for it in self._records))]
        if self._drawings and not lines:
            about.append(self.words("desk.pass_too_tall", rows=len(self._drawings[-1])))
        self.query_one("#about", Static).update(plain(about))
        self.query_one("#code", Static).update(
            Content.styled("\n".join(lines), "#000000 on #ffffff")
        )


def _drawing(rows: list[list[bool]]) -> list[str]:
    pairs = zip(rows[::2], [*rows[1::2], rows[-1]], strict=True)
    return ["".join(_CELLS[it] for it in zip(*pair, strict=True)) for pair in pairs]
