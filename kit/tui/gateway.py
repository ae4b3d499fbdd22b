"""A broadcaster's desk: who sent what, what is on air, and the keys that stop it."""

import sqlite3
from collections.abc import Callable, Sequence
from typing import ClassVar

from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import DataTable, Footer, Static

from kit.node import failures
from kit.node.air import health
from kit.node.authoring import issuing
from kit.node.backbone import connection
from kit.node.exchange import activity
from kit.node.gateway import airings, stops
from kit.node.gateway.overview import Overview, Sending, Town
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.tui.base import DeskScreen, plain
from kit.tui.messages import MessagesScreen
from kit.words import Language, Phrase, phrase

_REFRESH_SECONDS = 1.0
_Step = Callable[[Node, str], Phrase]  # given the town's home, and who takes it


class AskScreen(DeskScreen[bool]):
    """Enter alone does nothing, so a key held down cannot silence a town."""

    KEYS: ClassVar = {"y": "stop", "escape": "back"}

    def __init__(self, node: Node, language: Language, question: Phrase) -> None:
        super().__init__(node, language)
        self._question = question

    def compose(self) -> ComposeResult:
        yield Static(plain(self._question.say(self.language)), id="facts", classes="grave")
        yield Footer(compact=True)

    def action_stop(self) -> None:
        self.dismiss(True)

    def action_back(self) -> None:
        self.dismiss(False)


class _Listing(DeskScreen[None]):
    """A table that keeps its cursor on the same thing, so no arrival puts another under a key."""

    COLUMNS: ClassVar[dict[str, int]]  # and the width of each

    def __init__(self, node: Node, language: Language, seen: Overview) -> None:
        super().__init__(node, language)
        self.seen = seen
        self._table: DataTable[Text] = DataTable(id="listing", cursor_type="row")
        self._rows: dict[str, Sequence[str]] = {}

    def rows(self) -> dict[str, Sequence[str]]:
        raise NotImplementedError

    def details(self) -> list[str]:
        raise NotImplementedError

    @property
    def chosen_key(self) -> str | None:
        return next(iter(list(self._rows)[self._table.cursor_row :]), None)

    def compose(self) -> ComposeResult:
        yield Static(id="title")
        yield Static(id="trouble")
        yield self._table
        with VerticalScroll(id="details"):
            yield Static(id="words")
        yield Footer(compact=True)

    def on_mount(self) -> None:
        for name, width in self.COLUMNS.items():
            self._table.add_column(self.words(f"column.{name}"), width=width)
        self._refresh()
        self.set_interval(_REFRESH_SECONDS, self._refresh)

    def take_step(self, town: Town, step: _Step, question: Phrase | None = None) -> None:
        def take(is_agreed: bool | None = True) -> None:
            if is_agreed and (home := self.seen.home_of(town)):
                try:
                    said = step(home, issuing.operator(None))
                except sqlite3.Error as error:
                    said = failures.explain(error, home.home).phrase
                self.notify(plain(said.say(self.language)).plain, markup=False)
                self._refresh()

        if question:
            self.app.push_screen(AskScreen(self.node, self.language, question), take)
        else:
            take()

    def _refresh(self) -> None:
        self.seen.refresh()
        self._show_head()
        if list((rows := self.rows()).items()) != list(self._rows.items()):
            key, self._rows = self.chosen_key, rows
            self._table.clear()
            for cells in rows.values():
                self._table.add_row(*map(_fitted, cells, self.COLUMNS.values()))
            self._table.move_cursor(row=list(rows).index(key) if key in rows else 0)
        self._show()

    def _show_head(self) -> None:
        node, seen = self.node, self.seen
        going = sum(it.messages for it in seen.towns)
        title = phrase(
            "gateway.desk_title", name=node.member.name, towns=len(seen.towns), count=going
        )
        self.query_one("#title", Static).update(plain(title.say(self.language)))
        troubles = [it.line for it in health.read(node) if it.kind == "output" and it.is_trouble]
        if activity.read(node.home) is None and not seen.is_flowing:
            troubles = [phrase("gateway.not_running")]
        elif not (seen.is_flowing or troubles):
            troubles = [phrase("gateway.no_output")]
        if (backbone := connection.state(node)) and not backbone.connected:
            troubles.append(backbone.line)
        troubles += [it.phrase for it in seen.troubles[:2]]
        trouble = self.query_one("#trouble", Static)
        trouble.update(plain(it.say(self.language) for it in troubles))
        trouble.display = bool(troubles)

    @on(DataTable.RowHighlighted)
    def _show(self) -> None:
        self.query_one("#words", Static).update(plain(self.details()))
        self.refresh_bindings()


class GatewayScreen(_Listing):
    KEYS: ClassVar = {"x": "stop", "r": "resume", "t": "towns", "m": "messages", "q": "quit"}
    COLUMNS: ClassVar = {"town": 12, "sent_at": 5, "title": 29, "state": 24}

    def __init__(self, node: Node, language: Language) -> None:
        self._towns = Towns(node)
        super().__init__(node, language, Overview(self._towns))

    def on_unmount(self) -> None:
        self._towns.close()

    def rows(self) -> dict[str, Sequence[str]]:
        return {
            _key(it): (
                it.town.name,
                self.moment(it.row.message.issued).split()[1],
                it.title.say(self.language),
                airings.named(it.row.airing.state).say(self.language),
            )
            for it in self.seen.sendings
        }

    def details(self) -> list[str]:
        if (it := self._chosen()) is None:
            return [self.words("gateway.no_messages")]
        message = it.row.message
        about = {"document": message.document_id, "revision": message.revision}
        return [
            f"{it.town.name} ({it.town.area})  {self.moment(message.issued)}  {it.row.size:,} B",
            airings.describe(it.row.airing).say(self.language),
            it.title.say(self.language),
            *(message.text or message.headline).splitlines(),
            self.words("gateway.desk_document", sender=message.sender, **about),
        ]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action not in ("stop", "resume"):
            return True
        it = self._chosen()
        return it is not None and it.is_stopped == (action == "resume")

    def action_stop(self) -> None:
        if it := self._chosen():
            message = it.row.message
            asked = phrase("gateway.ask_stop_message", town=it.town.name, title=it.title)
            self.take_step(it.town, lambda home, who: stops.stop_message(home, message, who), asked)

    def action_resume(self) -> None:
        if it := self._chosen():
            message = it.row.message
            self.take_step(it.town, lambda home, who: stops.resume_message(home, message, who))

    def action_towns(self) -> None:
        self.app.push_screen(TownsScreen(self.node, self.language, self.seen))

    def action_messages(self) -> None:
        self.app.push_screen(MessagesScreen(self.node, self.language))

    def action_quit(self) -> None:
        self.app.exit()

    def _chosen(self) -> Sending | None:
        key = self.chosen_key
        return next((it for it in self.seen.sendings if _key(it) == key), None)


class TownsScreen(_Listing):
    KEYS: ClassVar = {"x": "stop", "r": "resume", "escape": "back"}
    COLUMNS: ClassVar = {"town": 14, "on_air": 6, "size_limit": 18, "state": 32}

    def rows(self) -> dict[str, Sequence[str]]:
        return {
            it.id: (it.name, str(it.messages), it.use, airings.named(it.state).say(self.language))
            for it in self.seen.towns
        }

    def details(self) -> list[str]:
        if (it := self._chosen()) is None:
            return []
        heard = "gateway.hq_answering" if it.hq_answering else "gateway.hq_silent"
        return [
            f"{it.name} ({it.area})",
            airings.named(it.state).say(self.language),
            self.words(heard, at=self.moment(it.hq_last_heard)),
            *([self.words("gateway.names", prefecture=it.prefecture)] if it.prefecture else []),
        ]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action not in ("stop", "resume"):
            return True
        it = self._chosen()
        return it is not None and (it.state == "town_stopped") == (action == "resume")

    def action_stop(self) -> None:
        if it := self._chosen():
            self.take_step(it, stops.stop_town, phrase("gateway.ask_stop_town", town=it.name))

    def action_resume(self) -> None:
        if it := self._chosen():
            self.take_step(it, stops.resume_town)

    def action_back(self) -> None:
        self.dismiss()

    def _chosen(self) -> Town | None:
        key = self.chosen_key
        return next((it for it in self.seen.towns if it.id == key), None)


def _key(it: Sending) -> str:
    return f"{it.town.id} {it.row.message.distribution_id}"


def _fitted(cell: str, width: int) -> Text:
    text = Text(plain(cell).plain.replace("\n", " "))
    text.truncate(width, overflow="ellipsis")
    return text
