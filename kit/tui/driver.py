"""The ferry's screen: one word to read from a step away, and what is aboard. It needs no key."""

from datetime import datetime
from typing import ClassVar

from rich.cells import cell_len
from textual.app import ComposeResult
from textual.widgets import Footer, Static

from kit.devices import chime
from kit.node.exchange import activity, deliveries
from kit.node.exchange.activity import Visit
from kit.node.home import Node
from kit.tui.banner import Banner
from kit.tui.base import DeskScreen, plain
from kit.tui.messages import MessagesScreen
from kit.words import Language

_WATCH_SECONDS = 0.2
_COUNT_SECONDS = 1.0
_MOST_VISITS = 3
_ABOARD_LINES = 2
# What padding and wrapping at a space may cost a line.
_WRAP_CELLS = 10


def signal(visits: list[Visit] | None) -> str:
    """The one word. Never `done` while anything here is unfinished."""
    if visits is None:
        return "stopped"
    here = [visit for visit in visits if visit.present and visit.carrier != "folder"]
    if any(visit.phase == "exchanging" for visit in here):
        return "exchanging"
    if any(visit.phase == "cut" or visit.trouble for visit in here):
        return "check"
    # Not for another van, a television or a stick left in: the shelter itself may be down.
    return "done" if any(visit.role in ("hq", "shelter") for visit in here) else "looking"


class DriverScreen(DeskScreen[None]):
    KEYS: ClassVar = {"m": "messages", "q": "quit"}

    def __init__(self, node: Node, language: Language) -> None:
        super().__init__(node, language)
        self._sounded: set[tuple[str, datetime]] = set()

    def compose(self) -> ComposeResult:
        yield Banner(self.language)
        yield Static(id="advice")
        yield Static(id="visits")
        yield Static(id="aboard")
        yield Footer(compact=True)

    def on_mount(self) -> None:
        self._watch()
        self._count()
        self.set_interval(_WATCH_SECONDS, self._watch)
        self.set_interval(_COUNT_SECONDS, self._count)

    def action_messages(self) -> None:
        self.app.push_screen(MessagesScreen(self.node, self.language))

    def action_quit(self) -> None:
        self.app.exit()

    def _watch(self) -> None:
        visits = activity.read(self.node.home)
        word = signal(visits)
        banner, advice = self.query_one(Banner), self.query_one("#advice", Static)
        if word != banner.word:
            banner.word = word
            advice.update(plain(self.words(f"driver.{word}")))
            for widget in (banner, advice):
                widget.set_classes(word)
        lines = [
            f"{self.moment(visit.since)}  {visit.line.say(self.language)}"
            for visit in (visits or [])[:_MOST_VISITS]
        ]
        self.query_one("#visits", Static).update(plain(lines))
        finished = {(visit.name, visit.since) for visit in visits or () if visit.present}
        if word == "done" and finished - self._sounded:
            self._sounded = finished
            self.app.bell()
            self.run_worker(chime.play, thread=True)

    def _count(self) -> None:
        rolls = deliveries.count_rolls_waiting(self.node)
        aboard = [self.words("driver.for_hq", count=rolls)] if rolls else []
        waiting = [
            it for it in deliveries.list_shelters(self.node) if it.lacks or it.attachments_lacking
        ]
        each = [self._bound_for(shelter, shelter.label(waiting)) for shelter in waiting]
        said = self.words("driver.aboard", what="  /  ".join([*aboard, *each]))
        while each and cell_len(said) > (self.app.size.width - _WRAP_CELLS) * _ABOARD_LINES:
            each.pop()
            more = self.words("driver.for_more", count=len(waiting) - len(each))
            said = self.words("driver.aboard", what="  /  ".join([*aboard, *each, more]))
        self.query_one("#aboard", Static).update(
            plain(said if aboard or waiting else self.words("driver.empty"))
        )

    def _bound_for(self, shelter: deliveries.Shelter, name: str) -> str:
        counts = {
            "driver.messages": len(shelter.lacks),
            "desk.attachments_lacking": shelter.attachments_lacking,
        }
        what = ", ".join(self.words(key, count=count) for key, count in counts.items() if count)
        return self.words("driver.for_shelter", name=name, what=what)
