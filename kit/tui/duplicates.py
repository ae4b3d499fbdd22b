"""Likely duplicates, side by side, for a person to join or part."""

from typing import ClassVar

from rich.table import Table
from rich.text import Text
from textual import work
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Static

from kit.node.home import open_home
from kit.node.rolls import joining
from kit.node.rolls.joining import Duplicate
from kit.node.rolls.writing import Deed
from kit.tui import person_lines
from kit.tui.base import plain
from kit.tui.roll_screen import RollScreen
from kit.tui.shift import Shift


class DuplicatesScreen(RollScreen):
    KEYS: ClassVar = {
        "j": "join",
        "p": "part",
        "left": "previous_pair",
        "right": "next_pair",
        "ctrl+z": "undo",
        "escape": "back",
    }

    def __init__(self, shift: Shift) -> None:
        super().__init__(shift)
        self._pairs: list[Duplicate] = []
        self._settled: list[tuple[int, Duplicate, Deed]] = []
        self._at = 0

    def body(self) -> ComposeResult:
        yield Static(plain(self.words("roll.comparing")), id="heading")
        with VerticalScroll(id="reading"):
            yield Static(id="words")

    def on_mount(self) -> None:
        self._compare()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "undo":
            return bool(self._settled)
        return action not in self.KEYS.values() or action == "back" or bool(self._pairs)

    def action_next_pair(self) -> None:
        self._show(self._at + 1)

    def action_previous_pair(self) -> None:
        self._show(self._at - 1)

    def action_join(self) -> None:
        with self.attempt():
            pair = self._pairs[self._at]
            self._settle("roll.joined", joining.join(self.node, pair.one.id, pair.other.id))

    def action_part(self) -> None:
        with self.attempt():
            pair = self._pairs[self._at]
            self._settle("roll.parted", joining.part(self.node, pair.one.id, pair.other.id))

    def action_undo(self) -> None:
        super().action_undo()
        at, pair, deed = self._settled[-1]
        # The undo may have been refused, or have been of a scan that came since.
        if not self.shift.can_undo(deed):
            self._settled.pop()
            self._pairs.insert(at, pair)
            self._show(at)

    def _settle(self, key: str, deed: Deed) -> None:
        self._settled.append((self._at, pair := self._pairs.pop(self._at), deed))
        said = f"{pair.one.name} / {pair.other.name}: {self.words(key)}"
        self.shift.note(said, deed)
        self.tell(said)
        self.look_again()
        self._show(self._at)

    @work(thread=True, exclusive=True)
    def _compare(self) -> None:
        with open_home(self.node.home, read_clock=self.node.read_clock) as own:
            pairs = joining.list_duplicates(own)
        if self.is_attached:
            self.app.call_from_thread(self._list, pairs)

    def _list(self, pairs: list[Duplicate]) -> None:
        self._pairs = pairs
        if self.is_attached:
            self._show(0)

    def _show(self, at: int) -> None:
        heading, words = self.query_one("#heading", Static), self.query_one("#words", Static)
        self._at = at % len(self._pairs) if self._pairs else 0
        self.refresh_bindings()
        if not self._pairs:
            heading.update(plain(self.words("roll.no_duplicates")))
            words.update("")
            return
        heading.update(plain(self.words("desk.pair", number=self._at + 1, count=len(self._pairs))))
        pair = self._pairs[self._at]
        one, other = (person_lines.facts(it, self.language) for it in (pair.one, pair.other))
        table = Table.grid(padding=(0, 1), expand=True)
        table.add_column(width=14, style="dim")
        table.add_column(width=1)
        table.add_column(ratio=1)
        table.add_column(ratio=1)
        for field in (it for it in one if one[it] or other[it]):
            differs = one[field] and other[field] and one[field] != other[field]
            cells = (
                Text(plain(it[field]).plain, "yellow" if differs else "") for it in (one, other)
            )
            table.add_row(self.words(f"column.{field}"), "!" if differs else "", *cells)
        words.update(table)
