"""Answering someone who asks after a person. This screen may be turned to face them."""

from textual import on
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Input, Static

from kit.node import labels
from kit.node.rolls import enquiries
from kit.node.rolls.enquiries import Answer
from kit.tui.base import plain
from kit.tui.roll_screen import RollScreen, columns


class EnquiryScreen(RollScreen):
    AUTO_FOCUS = "Input"

    def body(self) -> ComposeResult:
        yield Static(plain(self.words("desk.enquiry_heading")), id="heading")
        yield Input(placeholder=self.words("desk.enquiry_hint"), id="box")
        with VerticalScroll(id="reading"):
            yield Static(id="words")

    def key_down(self) -> None:
        self.query_one(VerticalScroll).scroll_down()

    def key_up(self) -> None:
        self.query_one(VerticalScroll).scroll_up()

    @on(Input.Changed)
    def reread(self) -> None:
        query = self.query_one(Input).value.strip()
        lines = [line for it in enquiries.enquire(self.node, query) for line in self._lines(it)]
        nobody = self.words("roll.no_answer") if query else ""
        self.query_one("#words", Static).update(plain(lines or nobody))

    def _lines(self, it: Answer) -> list[str]:
        sex = it.sex and labels.choice("sex", it.sex, self.language)
        at = self.moment(it.since) if it.since else ""
        where = self.words("desk.found_at" if it.present else "desk.found_gone", shelter=it.shelter)
        return [columns((it.name, 26), (it.kana, 30), (it.born, 4), (sex, 8)), f"    {where}  {at}"]
