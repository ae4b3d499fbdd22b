"""HQ's view of its shelters: when each was last heard, and which messages it has."""

from typing import ClassVar

from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import DataTable, Footer, Static

from kit.node.exchange import deliveries
from kit.node.home import Node
from kit.tui.base import DeskScreen, plain
from kit.words import Language

_REFRESH_SECONDS = 1.0


class SheltersScreen(DeskScreen[None]):
    KEYS: ClassVar = {"escape": "back"}

    def __init__(self, node: Node, language: Language) -> None:
        super().__init__(node, language)
        self._shelters: list[deliveries.Shelter] = []
        self._table: DataTable[Text] = DataTable(id="shelters", cursor_type="row")

    def compose(self) -> ComposeResult:
        yield Static(plain(self.words("desk.shelters")), id="title")
        yield self._table
        with VerticalScroll(id="reading"):
            yield Static(plain(self.words("desk.no_shelters")), id="words")
        yield Footer(compact=True)

    def on_mount(self) -> None:
        self._table.add_columns(
            *(self.words(f"column.{it}") for it in ("shelter", "last_heard", "has"))
        )
        self._refresh()
        self.set_interval(_REFRESH_SECONDS, self._refresh)

    def action_back(self) -> None:
        self.dismiss()

    def _refresh(self) -> None:
        if (shelters := deliveries.list_shelters(self.node)) != self._shelters:
            self._shelters, row = shelters, self._table.cursor_row
            self._table.clear()
            for it in shelters:
                cells = (it.label(shelters), self.moment(it.last_heard), it.tally)
                # The table cannot measure Textual's own text, and would cut it to its heading.
                self._table.add_row(*(Text(plain(cell).plain) for cell in cells))
            self._table.move_cursor(row=row)
            self._show()

    @on(DataTable.RowHighlighted)
    def _show(self) -> None:
        if not self._shelters:
            return
        shelter, titles = self._shelters[self._table.cursor_row], deliveries.titles(self.node)
        lists = {
            "lacks": shelter.lacking(titles, self.language),
            "has": [titles.get(it, it) for it in shelter.has],
        }
        lines = []
        for column, names in lists.items():
            if names:
                lines += [self.words(f"column.{column}"), *(f"  {name}" for name in names)]
        self.query_one("#words", Static).update(plain(lines))
