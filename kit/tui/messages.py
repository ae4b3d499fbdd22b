"""The first screen: what is in force, and the keys that change it."""

from collections.abc import Callable
from typing import Any, ClassVar

from textual import on
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.screen import Screen
from textual.widgets import Footer, OptionList, Static

from kit.alerts import forms, wording
from kit.alerts.message import JST
from kit.node import timekeeping
from kit.node.authoring import feed_health
from kit.node.exchange import deliveries
from kit.node.home import Node
from kit.node.membership import succession
from kit.node.messaging import in_force
from kit.node.messaging.in_force import Alert
from kit.node.places import supplies
from kit.node.reporting import node_health, parts, reports
from kit.node.routing import progress
from kit.node.sound import history
from kit.tui.answers import AnswersScreen
from kit.tui.base import DeskScreen, plain
from kit.tui.calls import CallsLine
from kit.tui.compose import ComposeScreen
from kit.tui.drafting import CancelScreen, DraftScreen, LiftScreen
from kit.tui.drill_line import DrillLine
from kit.tui.item_list import ItemList
from kit.tui.shelters import SheltersScreen
from kit.tui.sound import SoundScreen
from kit.tui.strip import air_news, device_news, ferry_news
from kit.words import Language

_REFRESH_SECONDS = 1.0


class MessagesScreen(DeskScreen[None]):
    KEYS: ClassVar = {
        "n": "new",
        "u": "update",
        "c": "correct",
        "l": "lift",
        "x": "cancel",
        "s": "shelters",
        "r": "town",
        "escape": "back",
        "q": "quit",
    }

    def __init__(
        self, node: Node, language: Language, town: Callable[[], Screen[Any]] | None = None
    ) -> None:
        super().__init__(node, language)
        self._town = town
        self._calls = CallsLine(node, language, "a")
        # HQ's footer is full. Its roll shows this key, and so does a call.
        self._bindings.bind("a", "replies", self.words("desk.replies"), show=not node.is_hq)
        self._bindings.bind("v", "sound", self.words("desk.sound"))
        self._list = ItemList[Alert](
            self._line, lambda it: it.message.document_id, id="alerts", compact=False
        )
        self._shelters: list[deliveries.Shelter] = []

    def compose(self) -> ComposeResult:
        yield Static(id="title")
        yield DrillLine(self.node, self.language)
        yield self._calls
        yield Static(id="trouble")
        yield Static(id="ferry")
        yield self._list
        with VerticalScroll(id="reading"):
            yield Static(id="words")
            yield Static(id="reach")
        yield Footer(compact=True)

    def on_mount(self) -> None:
        self._refresh()
        self._show()
        self.set_interval(_REFRESH_SECONDS, self._refresh)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        """A key is offered only when it can do something."""
        if action == "replies":
            return self._calls.has_answers
        if action == "sound":
            return bool(parts.list_parts(self.node) or history.list_plays(self.node))
        if action == "quit" or action not in self.KEYS.values():
            return True
        if action == "town":
            return self._town is not None
        if action == "back":  # to the driver's screen, or the check-in desk
            return self.app.screen_stack[0] is not self
        alert, needs_none = self._list.chosen, action in ("new", "shelters")
        if not self.node.is_hq or needs_none or alert is None:
            return self.node.is_hq and needs_none
        form = forms.of(alert.message)
        if action == "lift":
            return bool(
                form and form.kind in ("order", "civil_protection") and alert.state == "in_force"
            )
        return action == "cancel" or form is not None

    def action_new(self) -> None:
        self.app.push_screen(ComposeScreen(self.node, self.language), self._sent)

    def action_update(self) -> None:
        self._change(ComposeScreen)

    def action_correct(self) -> None:
        self._change(
            lambda node, language, alert: ComposeScreen(node, language, alert, correcting=True)
        )

    def action_lift(self) -> None:
        self._change(LiftScreen)

    def action_cancel(self) -> None:
        self._change(CancelScreen)

    def action_shelters(self) -> None:
        self.app.push_screen(SheltersScreen(self.node, self.language))

    def action_town(self) -> None:
        if self._town:
            self.app.push_screen(self._town())

    def action_replies(self) -> None:
        self.app.push_screen(AnswersScreen(self.node, self.language))

    def action_sound(self) -> None:
        self.app.push_screen(SoundScreen(self.node, self.language))

    def action_back(self) -> None:
        self.dismiss()

    def action_quit(self) -> None:
        self.app.exit()

    def _change(self, screen: Callable[[Node, Language, Alert], DraftScreen]) -> None:
        if alert := self._list.chosen:
            self.app.push_screen(screen(self.node, self.language, alert), self._sent)

    def _sent(self, alert: Alert | None) -> None:
        if alert:
            self.notify(self.words("desk.sent"), markup=False)
            self._refresh(alert)

    def _refresh(self, wanted: Alert | None = None) -> None:
        node = self.node
        time = f"{node.now().wall.astimezone(JST):%m/%d %H:%M}"
        role = self.words(f"role.{node.member.role}")
        title = self.words(
            "desk.title",
            name=node.member.name,
            role=role,
            time=time,
            waiting=deliveries.count_waiting(node),
        )
        alerts = in_force.live_alerts(node)
        on_air, off_air = air_news(node, alerts)
        title = " | ".join([title, *(it.say(self.language) for it in on_air)])
        self.query_one("#title", Static).update(plain(title))
        self.query_one(DrillLine).show()
        troubles = [
            *off_air,
            *device_news(node),
            *(feed.trouble for feed in feed_health.read(node)),
        ]
        troubles.append(timekeeping.doubt_at_hq(node) if node.is_hq else None)
        troubles += [
            *succession.troubles(node),
            *reports.clone_warnings(node),
            *progress.troubles(node),
        ]
        # A home that has only a tuner is silent for ever, and a line that never goes is not read.
        troubles += node_health.troubles(node, with_silent=False)
        trouble = self.query_one("#trouble", Static)
        trouble.update(plain(it.say(self.language) for it in troubles if it))
        trouble.display = any(troubles)
        ferry, lines = self.query_one("#ferry", Static), self._ferry_lines()
        ferry.update(plain(lines))
        ferry.display = bool(lines)
        self._shelters = deliveries.list_shelters(node) if node.is_hq else []

        if alerts != self._list.items:
            self._list.fill(alerts, wanted)
            self._show()
        self._show_reach()

    def _ferry_lines(self) -> list[str]:
        node, lines = self.node, []
        if (has_roll := deliveries.hq_has_roll(node)) is not None:
            roll = self.words("desk.hq_has_roll" if has_roll else "desk.hq_lacks_roll")
            lines.append(
                self.words(
                    "desk.hq_heard", roll=roll, at=self.moment(timekeeping.hq_last_heard(node))
                )
            )
        listed = supplies.list_supplies(node) if node.is_hq else []
        if waiting := [it for it in listed if not (it.met or it.verdict)]:
            urgent = sum(it.urgency == "now" for it in waiting)
            lines.append(self.words("desk.requests_waiting", count=len(waiting), urgent=urgent))
        return [*lines, *(it.say(self.language) for it in ferry_news(node))]

    def _show_reach(self) -> None:
        alert = self._list.chosen
        document = alert.message.document_id if alert else None
        shelters = self._shelters
        groups = {
            "desk.reached": [it.label(shelters) for it in shelters if document in it.has],
            "desk.not_reached": [it.label(shelters) for it in shelters if document in it.lacks],
        }
        lines = [self.words(key, names=", ".join(names)) for key, names in groups.items() if names]
        fates = progress.fates(self.node, [alert.message] if alert else [])
        lines += [it.line.say(self.language) for it in fates]
        self.query_one("#reach", Static).update(plain(lines))

    def _line(self, alert: Alert) -> str:
        at = (alert.start if alert.state == "scheduled" else None) or alert.message.reported
        state = self.words(f"state.{alert.state}")
        return f"{at.astimezone(JST):%m/%d %H:%M}  {state}  {alert.wording(self.language).title}"

    @on(OptionList.OptionHighlighted)
    def _show(self) -> None:
        alert = self._list.chosen
        lines = (
            [*wording.lines(alert.wording(self.language), alert.book), alert.message.sender]
            if alert
            else [self.words("alert.none")]
        )
        self.query_one("#words", Static).update(plain(lines))
        self._show_reach()
        self.refresh_bindings()
