"""HQ's view of the roll: every shelter's count, needs and requests, each with its age."""

from typing import ClassVar

from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.widgets import DataTable, Static

from kit.node import labels
from kit.node.places import publishing, supplies, tallies
from kit.node.places.supplies import Supply
from kit.node.places.tallies import Tally
from kit.tui.answers import AnswersScreen
from kit.tui.base import plain
from kit.tui.calls import CallsLine
from kit.tui.check_in import CheckInScreen
from kit.tui.duplicates import DuplicatesScreen
from kit.tui.noticeboard import NoticeboardScreen
from kit.tui.roll_screen import RollScreen, columns
from kit.tui.shift import Shift
from kit.tui.supplies import SuppliesScreen

_COLUMNS = ("shelter", "people", "care", "requests", "age")
_NAME_CELLS = 26


class TownScreen(RollScreen):
    KEYS: ClassVar = {
        "f": "find",
        "r": "requests",
        "d": "duplicates",
        "p": "publish",
        "n": "noticeboard",
        "a": "replies",
        "escape": "back",
    }

    def __init__(self, shift: Shift) -> None:
        super().__init__(shift)
        self._table: DataTable[Text] = DataTable(id="shelters", cursor_type="row")
        self._table.add_columns(*(self.words(f"column.{it}") for it in _COLUMNS))
        self._calls = CallsLine(shift.node, shift.language, "a")
        self._tallies: list[Tally] = []
        self._wanted: list[Supply] = []

    def body(self) -> ComposeResult:
        yield self._calls
        yield self._table
        yield Static(id="summary", classes="tall")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "replies" or self._calls.has_answers

    def reread(self) -> None:
        # The town hall last: it is seldom a shelter.
        self._tallies = sorted(
            tallies.list_tallies(self.node), key=lambda it: it.id == self.node.id
        )
        self._wanted = [it for it in supplies.list_supplies(self.node) if not it.met]
        row, scrolled = self._table.cursor_row, self._table.scroll_y
        self._table.clear()
        self._table.add_rows(map(self._cells, self._tallies))
        self._table.move_cursor(row=row, scroll=False)
        self._table.scroll_y = scrolled
        self._summarise()

    def action_find(self) -> None:
        self.open(CheckInScreen(self.shift))

    def action_requests(self) -> None:
        self.open(SuppliesScreen(self.shift))

    def action_duplicates(self) -> None:
        self.open(DuplicatesScreen(self.shift))

    def action_noticeboard(self) -> None:
        self.open(NoticeboardScreen(self.shift))

    def action_replies(self) -> None:
        self.app.push_screen(AnswersScreen(self.node, self.language))

    def action_publish(self) -> None:
        with self.attempt():
            publishing.publish_counts(self.node)
            self.tell(self.words("desk.published"))

    def _cells(self, it: Tally) -> list[Text]:
        wanted = [each for each in self._wanted if each.place == it.id]
        urgent = sum(each.urgency == "now" and not each.verdict for each in wanted)
        requests = self.words("desk.some_urgent", count=len(wanted), urgent=urgent)
        is_full = it.capacity and it.present >= it.capacity
        return [
            Text(columns((it.name, _NAME_CELLS))),
            Text(labels.crowd(it), "bold red" if is_full else "", justify="right"),
            Text(str(sum(it.needs.values()) or ""), justify="right"),
            Text(requests, "bold red") if urgent else Text(str(len(wanted) or "")),
            Text(labels.age(it.as_of, self.node.now().latest, self.language)),
        ]

    @on(DataTable.RowHighlighted)
    def _summarise(self) -> None:
        tally, language = self._tallies[self._table.cursor_row], self.language
        lines = [f"{tally.name}: {labels.counts(tally, language)}"]
        if tally.unnamed:
            lines.append(self.words("roll.of_them_unnamed", count=tally.unnamed))
        lines += (
            columns(
                (labels.wanted(it, language), 22),
                (self.words(f"supply.{it.urgency}"), 9),
                (labels.age(it.asked, self.node.now().latest, language), 11),
                (labels.progress(it, language), 30),
            )
            for it in self._wanted
            if it.place == tally.id
        )
        self.query_one("#summary", Static).update(plain(lines))
