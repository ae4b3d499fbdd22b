"""A spare's name. The desk asks on one line, so that nobody waits to be checked in."""

from textual.app import ComposeResult
from textual.widgets import Static

from kit.node.membership import spares
from kit.tui.base import plain
from kit.tui.form_screen import FormScreen


class NamingScreen(FormScreen):
    def heading(self) -> str:
        return self.words("setup.spare_name")

    def fields(self) -> ComposeResult:
        name = "" if spares.lacks_name(self.node) else self.node.member.name
        yield self.row("name", self.box("name", value=name))
        yield Static(plain(self.words("setup.name_is_public")))

    def save(self) -> str:
        spares.name_own(self.node, name := self.typed("name"))
        return spares.named(self.node, name).say(self.language)
