"""Requests: a shelter makes them, HQ answers, and either says when one is met."""

from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.widgets import OptionList, Static

from kit.node import labels
from kit.node.places import supplies
from kit.node.places.supplies import Supply
from kit.tui.base import plain
from kit.tui.choices import Choices
from kit.tui.form_screen import FormScreen
from kit.tui.item_list import ItemList
from kit.tui.roll_screen import RollScreen, columns
from kit.tui.shift import Shift
from kit.words import Refusal


class SuppliesScreen(RollScreen):
    KEYS: ClassVar = {"n": "ask", "a": "answer", "d": "settle", "ctrl+z": "undo", "escape": "back"}

    def __init__(self, shift: Shift) -> None:
        super().__init__(shift)
        self._list = ItemList[Supply](self._line, lambda it: it.id, id="people")

    def body(self) -> ComposeResult:
        yield Static(plain(self.words("desk.requests")), id="heading")
        yield self._list
        yield Static(id="summary")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        chosen = self._list.chosen
        if action in ("answer", "settle"):
            return bool(chosen and not chosen.met) and (self.node.is_hq or action == "settle")
        return True

    def reread(self) -> None:
        self._list.fill(supplies.list_supplies(self.node))
        self._summarise()

    def action_ask(self) -> None:
        self.open(_AskScreen(self.shift))

    def action_answer(self) -> None:
        if chosen := self._list.chosen:
            self.open(_AnswerScreen(self.shift, chosen))

    def action_settle(self) -> None:
        with self.attempt():
            if chosen := self._list.chosen:
                said = f"{labels.wanted(chosen, self.language)}: {self.words('supply.settled')}"
                self.shift.note(said, supplies.settle(self.node, chosen.id))
                self.tell(said)
                self.look_again()

    def _line(self, it: Supply) -> str:
        language = self.language
        return columns(
            *([(it.shelter, 18)] if self.node.is_hq else []),
            (labels.wanted(it, language), 20),
            (self.words(f"supply.{it.urgency}"), 9),
            (labels.age(it.asked, self.node.now().latest, language), 11),
            (f"{labels.progress(it, language)}  {it.answer}", 80),
        )

    @on(OptionList.OptionHighlighted)
    def _summarise(self) -> None:
        lines = [self.words("desk.no_requests")]
        if it := self._list.chosen:
            lines = [f"{it.shelter}: {labels.wanted(it, self.language)}  {it.note}"]
            if it.verdict:
                answer = f"{labels.progress(it, self.language)}  {it.answer}"
                lines.append(self.words("desk.hq_said", at=self.moment(it.answered), answer=answer))
        self.query_one("#summary", Static).update(plain(lines))
        self.refresh_bindings()


class _SupplyForm(FormScreen):
    def choices(self, name: str, values: tuple[str, ...], *chosen: str) -> Choices:
        return Choices({it: self.words(f"supply.{it}") for it in values}, chosen, id=name)

    def choice(self, name: str) -> str:
        if value := self.chosen(name):
            return value
        self.query_one(f"#{name}").focus()
        raise Refusal("desk.choose_one")


class _AskScreen(_SupplyForm):
    def heading(self) -> str:
        return self.words("desk.ask")

    def fields(self) -> ComposeResult:
        yield self.row("wanted", self.choices("item", supplies.ITEMS))
        yield self.row("amount", self.box("amount"))
        yield self.row("urgency", self.choices("urgency", supplies.URGENCIES, "today"))
        yield self.row("note", self.box("note", self.words("desk.request_hint")))

    def save(self) -> str:
        item, urgency = self.choice("item"), self.choice("urgency")
        deed = supplies.ask(self.node, item, self.typed("amount"), urgency, self.typed("note"))
        self.shift.note(said := self.words("desk.asked", item=self.words(f"supply.{item}")), deed)
        return said


class _AnswerScreen(_SupplyForm):
    def __init__(self, shift: Shift, request: Supply) -> None:
        super().__init__(shift)
        self._request = request

    def heading(self) -> str:
        it = self._request
        return f"{it.shelter}: {labels.wanted(it, self.language)}  {it.note}"

    def fields(self) -> ComposeResult:
        yield self.row("answer", self.choices("verdict", supplies.VERDICTS))
        yield self.row("note", self.box("text", self.words("desk.answer_hint")))

    def save(self) -> str:
        deed = supplies.answer(
            self.node, self._request.id, self.choice("verdict"), self.typed("text")
        )
        self.shift.note(said := self.words("supply.answered"), deed)
        return said
