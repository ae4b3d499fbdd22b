"""Screens that end in a draft, and the preview that every draft passes on its way out."""

import sqlite3
from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Button, Checkbox, Footer, Input, Label, SelectionList, Static

from kit.alerts import wording
from kit.node import database
from kit.node.authoring import composing, previews
from kit.node.authoring.composing import Draft
from kit.node.home import Node
from kit.node.messaging import in_force
from kit.node.messaging.in_force import Alert
from kit.tui import speaking
from kit.tui.base import DeskScreen, plain
from kit.words import Language, Refusal


class PreviewScreen(DeskScreen[bool]):
    """Asks once. Enter alone sends nothing, so a key held down cannot give an order."""

    KEYS: ClassVar = {"y": "send", "escape": "back"}
    AUTO_FOCUS = "VerticalScroll"

    def __init__(self, node: Node, language: Language, draft: Draft) -> None:
        super().__init__(node, language)
        self._draft = draft

    def compose(self) -> ComposeResult:
        described = previews.describe(self.node, self._draft, self.language)
        facts = (it.say(self.language) for it in described)
        yield Static(plain(facts), id="facts", classes="grave" if self._draft.is_grave else "")
        book = in_force.phrasebook(self.node)
        with VerticalScroll():
            for said in self._draft.wordings:
                yield Label(self.words(f"language.{said.language}"), classes="language")
                yield Static(plain(wording.lines(said, book)), classes="wording")
        with Horizontal(classes="buttons"):
            yield Label(self.words("compose.ask"))
            yield Button(self.words("desk.send"), "error", action="screen.send", compact=True)
            yield Button(self.words("desk.back"), action="screen.back", compact=True)
        yield Footer(compact=True)

    def action_send(self) -> None:
        self.dismiss(True)

    def action_back(self) -> None:
        self.dismiss(False)


class DraftScreen(DeskScreen[Alert | None]):
    """A form. Whatever is refused, what was typed stays."""

    KEYS: ClassVar = {"ctrl+s": "preview", "escape": "back"}
    AUTO_FOCUS = "Select, SelectionList, Input"

    def heading(self) -> str:
        raise NotImplementedError

    def fields(self) -> ComposeResult:
        raise NotImplementedError

    def draft(self) -> Draft:
        raise NotImplementedError

    def has_typing(self) -> bool:
        return False

    def compose(self) -> ComposeResult:
        yield Static(plain(self.heading()), id="title")
        with VerticalScroll(id="form", can_focus=False):
            yield from self.fields()
        yield Static(id="refusal")
        with Horizontal(classes="buttons"):
            yield Button(
                self.words("desk.preview"), "primary", action="screen.preview", compact=True
            )
        yield Footer(compact=True)

    def action_preview(self) -> None:
        try:
            draft = self.draft()
        except Refusal as refusal:
            self._complain(refusal.say(self.language))
            return
        self._complain("")
        preview = PreviewScreen(self.node, self.language, draft)
        self.app.push_screen(preview, lambda agreed: self._send(draft) if agreed else None)

    def action_back(self) -> None:
        if self.has_typing() and not self.has_class("leaving"):
            self._complain(self.words("desk.really_leave"))
            self.add_class("leaving")
        else:
            self.dismiss(None)

    def _send(self, draft: Draft) -> None:
        try:
            alert = composing.send_draft(self.node, draft)
            if draft.speaks:
                speaking.follow(self.app, self.node, alert, self.language)
            self.dismiss(alert)
        except Refusal as refusal:
            self._complain(refusal.say(self.language))
        except sqlite3.Error as error:
            self._complain(database.explain(error).say(self.language))

    def _complain(self, text: str) -> None:
        self.remove_class("leaving")
        refusal = self.query_one("#refusal", Static)
        refusal.update(plain(text))
        refusal.display = bool(text)


class _AboutOne(DraftScreen):
    def __init__(self, node: Node, language: Language, alert: Alert) -> None:
        super().__init__(node, language)
        self.alert, self.document = alert, alert.message.document_id

    def about(self, action: str) -> str:
        return f"{self.words(f'desk.{action}')}: {self.alert.wording(self.language).title}"


class LiftScreen(_AboutOne):
    def heading(self) -> str:
        return self.about("lift")

    def fields(self) -> ComposeResult:
        if names := in_force.live_names(self.alert):
            yield Label(self.words("desk.lift_which"))
            yield SelectionList(*((plain(name), name, True) for name in names), compact=True)
        yield Label(self.words("desk.note"))
        yield Input(compact=True)

    def draft(self) -> Draft:
        districts: list[str] = [name for it in self.query(SelectionList) for name in it.selected]
        if self.query(SelectionList) and not districts:
            raise Refusal("desk.none_chosen")
        return composing.draft_lift(
            self.node, self.document, districts, self.query_one(Input).value or None
        )


class CancelScreen(_AboutOne):
    def heading(self) -> str:
        return self.about("cancel")

    def fields(self) -> ComposeResult:
        yield Label(self.words("desk.reason"))
        yield Input(compact=True)
        yield Checkbox(self.words("desk.silently"), compact=True)

    @on(Input.Submitted)
    def _submit(self) -> None:
        self.action_preview()

    def draft(self) -> Draft:
        reason, silently = self.query_one(Input).value, self.query_one(Checkbox).value
        return composing.draft_cancel(self.node, self.document, reason, silently=silently)
