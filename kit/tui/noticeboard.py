"""The noticeboard: what this place has on its own screens, and the form that posts to it."""

from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.widgets import OptionList, Static

from kit.alerts import forms, wording
from kit.alerts.forms import Form
from kit.alerts.wording import Voice
from kit.node import labels
from kit.node.authoring import requests
from kit.node.authoring.requests import Request
from kit.node.messaging import in_force
from kit.node.places import noticeboard
from kit.node.places.noticeboard import Pinned
from kit.tui.base import plain
from kit.tui.choices import Choices
from kit.tui.form_screen import FormScreen
from kit.tui.item_list import ItemList
from kit.tui.roll_screen import RollScreen, columns
from kit.tui.shift import Shift
from kit.words import Refusal, typed


class NoticeboardScreen(RollScreen):
    KEYS: ClassVar = {
        "n": "post",
        "e": "edit",
        "d": "take_down",
        "ctrl+z": "undo",
        "escape": "back",
    }

    def __init__(self, shift: Shift) -> None:
        super().__init__(shift)
        self._list = ItemList[Pinned](self._line, lambda it: it.post.id, id="people")

    def body(self) -> ComposeResult:
        yield Static(id="heading")
        yield self._list
        yield Static(id="summary", classes="tall")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action not in ("edit", "take_down") or self._list.chosen is not None

    def reread(self) -> None:
        listed = noticeboard.list_pinned(self.node)
        heading = self.words("notice.heading", count=len(listed), limit=noticeboard.MAX_POSTS)
        self.query_one("#heading", Static).update(plain(heading))
        self._list.fill(listed)
        self._summarise()

    def closed(self, said: str | None) -> None:
        super().closed(said)
        if said:  # so that the next key is about what was just posted
            self._list.highlighted = None
            self.reread()

    def action_post(self) -> None:
        with self.attempt():
            noticeboard.require_room(self.node)  # before anything is typed
            self.open(_PostScreen(self.shift))

    @on(OptionList.OptionSelected)
    def action_edit(self) -> None:
        if self.is_active and (chosen := self._list.chosen):
            self.open(_PostScreen(self.shift, chosen))

    def action_take_down(self) -> None:
        with self.attempt():
            if chosen := self._list.chosen:
                said = self.words("notice.taken_down", what=labels.post(chosen, self.language))
                self.shift.note(said, noticeboard.take_down(self.node, chosen.post.id))
                self.tell(said)
                self.look_again()

    def _line(self, it: Pinned) -> str:
        end = labels.post_end(it).say(self.language)
        return columns((labels.post(it, self.language), 56), (end, 20))

    @on(OptionList.OptionHighlighted)
    def _summarise(self) -> None:
        lines = [self.words("notice.empty")]
        if it := self._list.chosen:
            title, *rest = wording.lines(it.wording(self.language), in_force.phrasebook(self.node))
            lines = [title, "  ".join(rest)]
        self.query_one("#summary", Static).update(plain(lines))
        self.refresh_bindings()


class _PostScreen(FormScreen):
    def __init__(self, shift: Shift, old: Pinned | None = None) -> None:
        super().__init__(shift)
        self._old, self._voice = old, Voice(in_force.phrasebook(shift.node), shift.language)
        form, book = old.form if old else Form("", ""), self._voice.book
        self._as_opened = {
            "template": form.template,
            "title": typed.printable(form.title.text if form.title else ""),
            "time": typed.printable(form.time),
            "place": typed.printable(
                self._voice.say(key) if (key := f"place.{form.place}") in book else form.place
            ),
            "text": typed.printable(form.note.text if form.note else ""),
            "until": labels.post_until(old, shift.language) if old else "",
        }

    def heading(self) -> str:
        if self._old is None:
            return self.words("desk.post")
        return f"{self.words('desk.edit')}: {self._old.wording(self.language).title}"

    def fields(self) -> ComposeResult:
        voice, opened = self._voice, self._as_opened
        titles = {it: forms.template_title(it, voice) for it in noticeboard.templates(voice.book)}
        titles[forms.FREE_TEXT] = self.words("notice.free_text")
        places = ", ".join(voice.say(f"place.{it}") for it in voice.book.names("place")[:3])
        yield Static(plain(self.words("notice.is_public")), id="caution")
        chosen = filter(None, [opened["template"]])
        yield self.row("what", Choices(titles, chosen, id="template"))
        for name, label, hint in (
            ("title", "title", self.words("notice.title_hint")),
            ("time", "time", self.words("notice.time_hint")),
            ("place", "place", self.words("notice.place_hint", places=places)),
            ("text", "text", self.words("notice.text_hint")),
            ("until", "stays_up", self.words("notice.until_hint", hours=noticeboard.DEFAULT_HOURS)),
        ):
            yield self.row(label, self.box(f"post-{name}", hint, opened[name]))

    def on_mount(self) -> None:
        self._show_what_applies()

    def save(self) -> str:
        if not (template := self.chosen("template")):
            self.query_one("#template").focus()
            raise Refusal("desk.choose_one")
        up = [it.id for it in noticeboard.list_posts(self.node)]
        if self._old and self._old.post.id not in up:
            self._old = None
            raise Refusal("notice.came_down")
        boxes = self._as_opened.keys() - {"template"}
        filled = {"template": template} | {it: self.typed(f"post-{it}") for it in boxes}
        if not self._takes_title():
            del filled["title"]
        # Only what was changed here, so that a colleague's edit meanwhile is not undone.
        given = {
            name: it for name, it in filled.items() if not self._old or it != self._as_opened[name]
        }
        request = Request(
            template=given.get("template"),
            time=given.get("time"),
            place=given.get("place"),
            title=given.get("title"),
            text=given.get("text"),
            until=given.get("until"),
        )
        deed = noticeboard.post(
            self.node, request, replacing=self._old.post.id if self._old else ""
        )
        it = noticeboard.made_by(self.node, deed)
        what = labels.post(it, self.language)
        said = self.words("notice.posted", what=what, end=labels.post_end(it))
        self.shift.note(said, deed)
        return said

    def _takes_title(self) -> bool:
        return "title" in requests.takes("notice", self.chosen("template"))

    @on(Choices.Changed)
    def _show_what_applies(self) -> None:
        # Not hidden: a row that is shown again takes the focus too late for a quick Enter.
        self.query_one("#post-title").disabled = not self._takes_title()
