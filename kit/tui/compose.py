"""The one form for writing, updating and correcting a message."""

import re
from collections.abc import Iterable
from pathlib import Path

from textual import on
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widget import Widget
from textual.widgets import Checkbox, Collapsible, Input, Label, Select, SelectionList, TextArea

from kit.alerts import forms
from kit.alerts.forms import Form, Translation
from kit.alerts.lalert.bodies import WHOLE_AREA
from kit.alerts.phrasebook import LANGUAGES
from kit.alerts.wording import Voice
from kit.node import composing, in_force, requests
from kit.node.composing import Draft
from kit.node.home import Node
from kit.node.in_force import Alert
from kit.node.requests import Request
from kit.tui.base import plain
from kit.tui.drafting import DraftScreen
from kit.words import Language, Refusal

_OTHER_LANGUAGES = LANGUAGES[1:]


class ComposeScreen(DraftScreen):
    def __init__(
        self,
        node: Node,
        language: Language,
        alert: Alert | None = None,
        *,
        correcting: bool = False,
    ) -> None:
        super().__init__(node, language)
        self._alert, self._correcting = alert, correcting
        self._voice = Voice(in_force.phrasebook(node), language)
        self._kinds = forms.templates(self._voice.book)
        self._form = (alert and forms.of(alert.message)) or Form("", "")

    def heading(self) -> str:
        if self._alert is None:
            return self.words("desk.new")
        action = self.words("desk.correct" if self._correcting else "desk.update")
        return f"{action}: {self._alert.wording(self.language).title}"

    def fields(self) -> ComposeResult:
        form, voice, roster = self._form, self._voice, self.node.roster
        templates = [name for name, kind in self._kinds.items() if form.kind in ("", kind)]
        titles = ((forms.template_title(it, voice), it) for it in templates)
        yield self._row("template", self._select(titles, form.template))
        hazards = ((voice.say(f"hazard.{it}.title"), it) for it in voice.book.names("hazard"))
        yield self._row("hazard", self._select(hazards, form.hazard))
        districts = [(voice.place(it.name, it.kana), it.name) for it in roster.districts]
        yield self._row(
            "districts", *self._choices([(voice.place(WHOLE_AREA), WHOLE_AREA), *districts])
        )
        shelters = [
            *(place.name for place in roster.places.values()),
            *(it.name for it in form.entries),
        ]
        yield self._row(
            "shelters", *self._choices((name, name) for name in dict.fromkeys(shelters))
        )
        yield self._row("time", Input(form.time, "18:00-19:00", compact=True))
        place = voice.say(key) if (key := f"place.{form.place}") in voice.book else form.place
        yield self._row("place", Input(place, voice.say("place.gym"), compact=True))
        yield self._row("title", Input(form.title, compact=True))
        yield self._row("text", TextArea(form.text, compact=True))
        if self._correcting:
            yield self._row("reason", Input(compact=True))
        if self._alert is None:
            yield self._row("exercise", Checkbox(self.words("desk.is_drill"), compact=True))
        yield Collapsible(*self._delivery(), title=self.words("desk.delivery"))
        yield Collapsible(*self._translations(), title=self.words("desk.translations"))

    def on_mount(self) -> None:
        self._show_what_applies()

    def has_typing(self) -> bool:
        return (self._value("title"), self._value("text")) != (self._form.title, self._form.text)

    def draft(self) -> Draft:
        form, template = self._form, self._value("template")
        if not template and self._alert is None:
            raise Refusal("desk.choose_template")
        takes = requests.TAKES[self._kinds.get(template, form.kind)]
        given = {
            part: self._value(part)
            for part in ("hazard", "time", "place", "title")
            if part in takes
        }
        chosen = {part: self._chosen(part) for part in ("districts", "shelters") if part in takes}
        attached = [(Path(it).expanduser(), "") for it in _split(self._value("attachments"))]
        audience, _, wanted = self._value("audience").partition(":")
        request = Request(
            # Given again with no districts, it would be applied to every one on the list.
            template=template if template != form.template or any(chosen.values()) else None,
            hazard=given.get("hazard") or None,
            districts=chosen.get("districts", ()),
            shelters=chosen.get("shelters", ()),
            time=given.get("time"),
            place=given.get("place"),
            title=given.get("title"),
            text=self._value("text"),
            translated_titles=self._translated("title") if "title" in takes else {},
            translated_texts=self._translated("text"),
            attachments=[] if self._value("detach") and not attached else attached or None,
            to_districts=[wanted] if audience == "district" else (),
            to_groups=[wanted] if audience == "group" else (),
            to_nodes=[wanted] if audience == "node" else (),
            at=self._value("at") or None,
            until=self._value("until") or None,
            exercise=bool(self._value("exercise")),
            reason=self._value("reason") if self._correcting else None,
        )
        if self._alert is None:
            return composing.draft_alert(self.node, request)
        return composing.draft_update(self.node, self._alert.message.document_id, request)

    @on(Select.Changed, "#row-template Select")
    def _show_what_applies(self) -> None:
        takes = requests.TAKES.get(self._kinds.get(self._value("template"), self._form.kind), set())
        for part in set().union(*requests.TAKES.values()):
            self.query_one(f"#row-{part}").display = part in takes
        for row in self.query(".translated-title"):
            row.display = "title" in takes

    def _delivery(self) -> Iterable[Widget]:
        roster, alert = self.node.roster, self._alert
        if alert is None:
            nodes = [it for it in roster.in_service() if it.role in ("shelter", "receiver")]
            groups = sorted({group for member in nodes for group in member.groups})
            audiences = [
                (self.words("desk.everyone"), "everyone"),
                *(
                    (self.words("desk.a_district", name=it.name), f"district:{it.code}")
                    for it in roster.districts
                ),
                *((self.words("desk.a_group", name=it), f"group:{it}") for it in groups),
                *(
                    (self.words("desk.a_node", name=it.name, id=it.id[:6]), f"node:{it.id}")
                    for it in nodes
                ),
            ]
            yield self._row("audience", self._select(audiences, "everyone"))
        if alert is None or alert.state == "scheduled":
            yield self._row("at", Input(placeholder=self.words("desk.at_hint"), compact=True))
        yield self._row("until", Input(placeholder=self.words("desk.until_hint"), compact=True))
        yield self._row(
            "attachments", Input(placeholder=self.words("desk.attachments_hint"), compact=True)
        )
        if alert and alert.message.attachments:
            yield self._row(
                "detach",
                Checkbox(
                    plain(", ".join(it.name for it in alert.message.attachments)), compact=True
                ),
            )

    def _translations(self) -> Iterable[Widget]:
        for language in _OTHER_LANGUAGES:
            old = self._form.translations.get(language, Translation())
            yield Label(self.words(f"language.{language}"), classes="language")
            title = self._row(f"title-{language}", Input(old.title, compact=True))
            yield title.add_class("translated-title")
            yield self._row(f"text-{language}", TextArea(old.text, compact=True))

    def _translated(self, part: str) -> dict[str, str]:
        """Only what was retyped: the rest is kept, or dropped if its original has changed."""
        old = {
            it: getattr(self._form.translations.get(it, Translation()), part)
            for it in _OTHER_LANGUAGES
        }
        return {it: typed for it in old if (typed := self._value(f"{part}-{it}")) != old[it]}

    def _row(self, name: str, *fields: Widget) -> Widget:
        label = Label(self.words(f"desk.{name.partition('-')[0]}_label"), classes="field")
        return Horizontal(label, Widget(*fields, classes="inputs"), id=f"row-{name}", classes="row")

    def _select(self, options: Iterable[tuple[str, str]], value: str) -> Select[str]:
        listed = [(plain(title), name) for title, name in options]
        is_offered = any(name == value for _, name in listed)
        return Select(
            listed,
            prompt=self.words("desk.choose"),
            value=value if is_offered else Select.NULL,
            compact=True,
        )

    def _choices(self, options: Iterable[tuple[str, str]]) -> tuple[Widget, Widget]:
        listed = SelectionList(*((plain(title), name) for title, name in options), compact=True)
        return listed, Input(placeholder=self.words("desk.names_hint"), compact=True)

    def _chosen(self, name: str) -> list[str]:
        return [
            *self.query_one(f"#row-{name} SelectionList", SelectionList).selected,
            *_split(self._value(name)),
        ]

    def _value(self, name: str) -> str:
        """Empty for a field that this form does not have."""
        for field in self.query(f"#row-{name} .inputs > *"):
            match field:
                case Input(value=text) | TextArea(text=text) | Select(value=str(text)):
                    return text
                case Checkbox(value=True):
                    return "yes"
        return ""


def _split(text: str) -> list[str]:
    return [name for part in re.split("[,、，]", text) if (name := part.strip())]
