"""The one form for writing, updating and correcting a message."""

import re
from collections.abc import Iterable

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal
from textual.widget import Widget
from textual.widgets import Checkbox, Collapsible, Input, Label, Select, SelectionList, TextArea

from kit.alerts import entries, forms
from kit.alerts.entries import Note
from kit.alerts.forms import Form
from kit.alerts.orders import WHOLE_AREA
from kit.alerts.phrasebook import LANGUAGES
from kit.alerts.wording import Voice
from kit.node import files
from kit.node.authoring import composing, requests
from kit.node.authoring.composing import Draft
from kit.node.authoring.requests import Request
from kit.node.home import Node
from kit.node.messaging import in_force
from kit.node.messaging.in_force import Alert
from kit.tui.base import plain
from kit.tui.drafting import DraftScreen
from kit.words import Language, Refusal

_OTHER_LANGUAGES = LANGUAGES[1:]
_LISTS = ("districts", "shelters", "withdrawn")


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
        self._title = self._form.title or Note()
        self._note = self._form.note or entries.shared_note(self._form.entries)
        self._as_opened: dict[str, list[str]] = {}

    def heading(self) -> str:
        if self._alert is None:
            return self.words("desk.new")
        action = self.words("desk.correct" if self._correcting else "desk.update")
        return f"{action}: {self._alert.wording(self.language).title}"

    def fields(self) -> ComposeResult:
        form, voice, roster = self._form, self._voice, self.node.roster
        templates = [name for name, kind in self._kinds.items() if form.kind in ("", kind)]
        titles = ((forms.template_title(it, voice), it) for it in templates)
        template = entries.shared_template(form.entries) if form.entries else form.template
        yield self._row("template", self._select(titles, template))
        hazards = ((voice.say(f"hazard.{it}.title"), it) for it in voice.book.names("hazard"))
        yield self._row("hazard", self._select(hazards, form.hazard))
        districts = [(voice.place(it.name, it.kana), it.name) for it in roster.districts]
        yield self._row(
            "districts", *self._choices([(voice.place(WHOLE_AREA), WHOLE_AREA), *districts])
        )
        shelters = [
            *(place.name for place in roster.places_in_use()),
            *(it.name for it in form.entries),
        ]
        yield self._row(
            "shelters", *self._choices((name, name) for name in dict.fromkeys(shelters))
        )
        yield self._row("time", Input(form.time, "18:00-19:00", compact=True))
        place = voice.say(key) if (key := f"place.{form.place}") in voice.book else form.place
        yield self._row("place", Input(place, voice.say("place.gym"), compact=True))
        yield self._row("title", Input(self._title.text, compact=True))
        yield self._row("text", TextArea(self._note.text, compact=True))
        if self._correcting:
            yield self._row("withdrawn", *self._choices((it.name, it.name) for it in form.entries))
            yield self._row("reason", Input(compact=True))
        if self._alert is None:
            yield self._row("exercise", Checkbox(self.words("desk.is_drill"), compact=True))
        yield Collapsible(*self._delivery(), title=self.words("desk.delivery"))
        yield Collapsible(*self._translations(), title=self.words("desk.translations"))

    def on_mount(self) -> None:
        self._show_what_applies()
        self._as_opened = self._filled_in()
        closing = Binding("escape", "dismiss", self.words("desk.back"))
        for menu in self.query("SelectOverlay"):  # Textual labels this key in English
            menu._bindings.key_to_bindings["escape"] = [closing]

    def has_typing(self) -> bool:
        return self._filled_in() != self._as_opened

    def draft(self) -> Draft:
        template = self._value("template")
        if not template and self._alert is None:
            raise Refusal("desk.choose_template")
        # Only what was changed here, so that a colleague's update meanwhile is not undone.
        skipped = requests.PARTS - self._takes()
        given = {
            name: value
            for name, value in self._filled_in().items()
            if name not in skipped and value != self._as_opened[name]
        }
        districts, shelters, withdrawn = (
            self._chosen(name) if name in given else [] for name in _LISTS
        )
        value = {name: self._value(name) for name in given}
        attached = [(files.typed_path(it), "") for it in _split(self._value("attachments"))]
        audience, _, wanted = self._value("audience").partition(":")
        request = Request(
            template=value.get("template") or None,
            hazard=value.get("hazard") or None,
            districts=districts,
            shelters=shelters,
            withdrawn=withdrawn,
            time=value.get("time"),
            place=value.get("place"),
            title=value.get("title"),
            text=value.get("text"),
            translated_titles={} if "title" in skipped else _translated(value, "title"),
            translated_texts=_translated(value, "text"),
            attachments=[] if self._value("detach") and not attached else attached or None,
            to_districts=[wanted] if audience == "district" else (),
            to_groups=[wanted] if audience == "group" else (),
            to_nodes=[wanted] if audience == "node" else (),
            at=value.get("at"),
            until=value.get("until"),
            exercise=bool(self._value("exercise")),
            ews=bool(value["ews"]) if "ews" in value else None,
            speak=bool(self._value("speak")),
            reason=self._value("reason") if self._correcting else None,
        )
        if self._alert is None:
            return composing.draft_alert(self.node, request)
        return composing.draft_update(self.node, self._alert.message.document_id, request)

    def _takes(self) -> set[str]:
        template = self._value("template")
        return requests.takes(self._kinds.get(template, self._form.kind), template)

    def _filled_in(self) -> dict[str, list[str]]:
        names = (str(row.id).removeprefix("row-") for row in self.query(".row"))
        return {
            name: self._chosen(name) if name in _LISTS else [self._value(name)] for name in names
        }

    @on(Select.Changed, "#row-template Select")
    def _show_what_applies(self) -> None:
        takes = self._takes()
        for part in requests.PARTS:
            for row in self.query(f"#row-{part}"):
                row.display = part in takes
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
        yield self._row("speak", Checkbox(self.words("speech.is_spoken"), compact=True))
        yield self._row("ews", Checkbox(self.words("desk.is_ews"), self._form.ews, compact=True))
        if alert and alert.message.attachments:
            yield self._row(
                "detach",
                Checkbox(
                    plain(", ".join(it.name for it in alert.message.attachments)), compact=True
                ),
            )

    def _translations(self) -> Iterable[Widget]:
        for language in _OTHER_LANGUAGES:
            old_title, old_text = (
                it.translations.get(language, "") for it in (self._title, self._note)
            )
            yield Label(self.words(f"language.{language}"), classes="language")
            title = self._row(f"title-{language}", Input(old_title, compact=True))
            yield title.add_class("translated-title")
            yield self._row(f"text-{language}", TextArea(old_text, compact=True))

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


def _translated(values: dict[str, str], part: str) -> dict[str, str]:
    return {it: values[name] for it in _OTHER_LANGUAGES if (name := f"{part}-{it}") in values}


def _split(text: str) -> list[str]:
    return [name for part in re.split("[,、，]", text) if (name := part.strip())]
