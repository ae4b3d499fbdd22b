"""HQ's question: calls for help on top, then the tally and who is silent; and taking an answer."""

from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.widget import Widget
from textual.widgets import Footer, Input, Label, OptionList, Static

from kit.node import labels
from kit.node.answering import answer_labels, answer_tallies, answers, questions
from kit.node.answering.answers import Call
from kit.node.answering.questions import Question
from kit.node.home import Node
from kit.roll.replies import CHOICES
from kit.tui.base import DeskScreen, plain
from kit.tui.choices import Choices
from kit.tui.form_screen import FormKeys
from kit.tui.item_list import ItemList
from kit.tui.outcome import Outcome
from kit.tui.roll_screen import columns
from kit.tui.strip import Strip
from kit.words import Language, Refusal

_REFRESH_SECONDS = 1.0


class _Screen(DeskScreen[str | None]):
    """A household's receiver has these too, though it has no roll."""

    def __init__(self, node: Node, language: Language) -> None:
        super().__init__(node, language)
        self.outcome = Outcome(node.home, language)

    def top(self) -> ComposeResult:
        if self.node.member.place:
            yield Strip(self.node, self.language)
        yield Static(id="heading")

    def on_mount(self) -> None:
        for strip in self.query(Strip):
            strip.recount()
        self.look()
        self.set_interval(_REFRESH_SECONDS, self.look)

    def look(self) -> None:
        for strip in self.query(Strip):
            strip.show()

    def action_back(self) -> None:
        self.dismiss(None)


class AnswersScreen(_Screen):
    KEYS: ClassVar = {
        "n": "take_answer",
        "d": "deal_with",
        "o": "reopen_call",
        "right": "next_question",
        "escape": "back",
    }

    def __init__(self, node: Node, language: Language) -> None:
        super().__init__(node, language)
        self._list = ItemList[Call](self._line, lambda it: it.id, id="callers")
        self._questions: list[Question] = []
        self._question: Question | None = None
        self._version: object = None

    def compose(self) -> ComposeResult:
        yield from self.top()
        yield self._list
        yield Static(id="call")
        with VerticalScroll(id="reading"):
            yield Static(id="tally")
        yield self.outcome
        yield Footer(compact=True)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        call = self._list.chosen if self.node.member.place else None
        offered = {
            "take_answer": self._question is not None,
            "deal_with": bool(call and not call.dealt_with),
            "reopen_call": bool(call and call.dealt_with),
            "next_question": len(self._questions) > 1,
        }
        return offered.get(action, True)

    def look(self) -> None:
        super().look()
        node = self.node
        if self._version == (version := self.version()):
            return
        self._version, self._questions = version, questions.list_questions(node)
        shown = self._question and self._question.document
        same = (it for it in self._questions if it.document == shown)
        self._question = next(same, next(iter(self._questions), None))
        self._list.fill(answers.list_calls(node))
        self._list.display = bool(self._list.items)
        self._show_call()
        self._show_tally()

    def action_take_answer(self) -> None:
        if self._question:
            self.app.push_screen(_AnswerForm(self.node, self.language, self._question), self._taken)

    def action_deal_with(self) -> None:
        self._mark(undo=False)

    def action_reopen_call(self) -> None:
        self._mark(undo=True)

    def action_next_question(self) -> None:
        if self._question:
            following = self._questions.index(self._question) + 1
            self._question = self._questions[following % len(self._questions)]
            self._show_tally()

    def _taken(self, said: str | None) -> None:
        self.outcome.tell(said or "")
        self.look()

    def _mark(self, *, undo: bool) -> None:
        with self.outcome.attempt():
            if call := self._list.chosen:
                answers.deal_with(self.node, call.id, undo=undo)
                name = answer_labels.caller(call, self.language)
                self._taken(self.words("answers.reopened" if undo else "answers.dealt", name=name))

    def _line(self, it: Call) -> str:
        return columns(
            (self.words("answers.is_dealt" if it.dealt_with else "answers.is_open"), 10),
            (labels.age(it.at, self.node.now().latest, self.language), 11),
            (answer_labels.caller(it, self.language), 20),
            (answer_labels.details(it, self.language), 80),
        )

    @on(OptionList.OptionHighlighted)
    def _show_call(self) -> None:
        line = self.query_one("#call", Static)
        if it := self._list.chosen:
            details = answer_labels.details(it, self.language)
            line.update(plain(f"{answer_labels.caller(it, self.language)} ({it.via})  {details}"))
            line.set_class(not (it.dealt_with or it.drill), "open")
        line.display = it is not None
        self.refresh_bindings()

    def _show_tally(self) -> None:
        heading, lines = self.words("answers.no_question"), []
        if self._question:
            heading = answer_labels.heading(self._question, self.language)
            found = answer_tallies.results(self.node, self._question)
            counts = answer_labels.COUNTS if self.node.is_hq else answer_labels.COUNTS[:-1]
            table = [["", *(self.words(f"answers.count_{it}") for it in counts)]]
            for name, row in answer_labels.rows(found, self.language):
                table.append([name, *(str(getattr(row, it)) for it in counts)])
            lines = [columns((name, 14), *((it, 12) for it in rest)) for name, *rest in table]
            lines += ["", self.words("answers.count_silent")] if found.silent else []
            lines += (
                columns((it.district, 14), (self.words(f"role.{it.role}"), 12), (it.name, 48))
                for it in found.silent
            )
        self.query_one("#heading", Static).update(plain(heading))
        self.query_one("#tally", Static).update(plain(lines))


class _AnswerForm(_Screen, FormKeys):
    KEYS: ClassVar = {"ctrl+s": "save", "escape": "back"}
    AUTO_FOCUS = "Choices"

    def __init__(self, node: Node, language: Language, question: Question) -> None:
        super().__init__(node, language)
        self._question = question
        named = ("person", "household", "district") if node.member.place else ()
        self._boxes = {
            it: Input(placeholder=self.words(f"answers.hint_{it}"), id=it, compact=True)
            for it in (*named, "text")
        }
        self._choices = Choices({it: self.words(f"answers.count_{it}") for it in CHOICES})

    def compose(self) -> ComposeResult:
        yield from self.top()
        rows: dict[str, Widget] = {"answer": self._choices, **self._boxes}
        with VerticalScroll(id="form", can_focus=False):
            for name, widget in rows.items():
                label = Label(self.words(f"answers.field_{name}"), classes="field")
                yield Horizontal(label, widget, classes="line")
        yield self.outcome
        yield Footer(compact=True)

    def on_mount(self) -> None:
        heading = answer_labels.heading(self._question, self.language)
        self.query_one("#heading", Static).update(plain(heading))

    def action_save(self) -> None:
        if not self.is_active:  # a key held down saves once
            return
        with self.outcome.attempt():
            if not self._choices.chosen:
                self._choices.focus()
                raise Refusal("desk.choose_one")
            said = {name: box.value for name, box in self._boxes.items()}
            reply = answers.answer(self.node, self._question, self._choices.chosen[0], **said)
            self.dismiss(answer_labels.recorded(reply, is_hq=self.node.is_hq).say(self.language))
