"""The desk, as an application."""

import sqlite3
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from msgspec.structs import replace
from textual import events
from textual.screen import Screen
from textual.timer import Timer
from textual.widgets import Input

from kit.node import failures, settings
from kit.node.home import Node
from kit.node.rolls import drafts
from kit.node.sound import history
from kit.node.updates import handover, launching
from kit.roll import passes
from kit.tui import readers, scans
from kit.tui.base import DeskApp, narrow_space
from kit.tui.card import CardScreen
from kit.tui.check_in import CheckInScreen
from kit.tui.choices import Choices
from kit.tui.driver import DriverScreen
from kit.tui.messages import MessagesScreen
from kit.tui.roll_screen import RollScreen
from kit.tui.shift import Shift
from kit.tui.town import TownScreen
from kit.tui.typeahead import Typeahead
from kit.tui.wedge import Bursts, Wedge
from kit.words import Language, Phrase, Refusal, phrase, typed

# A typist's V shows this late. The slowest scanner leaves a tenth of it between characters.
_HOLD_SECONDS = 0.5
# What scanners are set to send after a code.
_SUFFIXES = ("enter", "ctrl+j", "tab")
_SUFFIX_SECONDS = 0.2
_NEWS_SECONDS = 20
_UPDATE_SECONDS = 60


class Desk(DeskApp[None]):
    CSS_PATH = "desk.tcss"

    def __init__(
        self,
        node: Node,
        language: Language,
        *,
        scanner: str | None = None,
        camera: str | None = None,
        news: Sequence[Phrase] = (),
    ) -> None:
        """`news` is shown as it opens, for a while or until a key is pressed."""
        super().__init__()
        self._node, self._language, self._news = node, language, news
        # On every screen, since nobody should hunt for it under a siren.
        self._bindings.bind("ctrl+o", "silence", show=False, priority=True)
        self._held = ExitStack()
        self._shift: Shift | None = None
        if node.member.place:
            devices = settings.load(node.home).desk
            self._devices = replace(
                devices, scanner=scanner or devices.scanner, camera=camera or devices.camera
            )
            self._shift = Shift(node, language, self._held.enter_context(drafts.claim(node.home)))
        self._wedge: Wedge[events.Key] = Wedge()
        self.typeahead = Typeahead(self, self._deliver)
        self._bursts = Bursts()
        self._patience: Timer | None = None
        self._last_key = self._scanned_at = 0.0
        self._is_touched = False

    @property
    def language(self) -> Language:
        return self._language

    def get_default_screen(self) -> Screen[Any]:
        if self._node.member.role == "gateway":
            from kit.tui.gateway import GatewayScreen  # it loads numpy

            return GatewayScreen(self._node, self._language)
        if self._shift is None:
            first = DriverScreen if self._node.member.role == "ferry" else MessagesScreen
            return first(self._node, self._language)
        if self._node.is_hq:
            return MessagesScreen(self._node, self._language, partial(TownScreen, self._shift))
        return CheckInScreen(self._shift)

    def on_mount(self) -> None:
        if lines := [typed.printable(it.say(self._language)) for it in self._news]:
            self.notify("\n".join(lines), markup=False, timeout=_NEWS_SECONDS)
        self.set_interval(_UPDATE_SECONDS, self._follow_update)
        if not self._shift:
            return
        if draft := self._shift.slot.load():
            form = CardScreen(self._shift, draft, is_recovered=True)
            if isinstance(self.screen, RollScreen):
                self.screen.open(form)
            else:
                self.push_screen(form)
        if self._devices.scanner or self._devices.camera:
            self._held.enter_context(
                readers.reading(self._devices, partial(self.call_later, self._scan))
            )

    def _follow_update(self) -> None:
        """Open again as the home's new release, once nobody is at work here."""
        is_idle, self._is_touched = not self._is_touched, False
        if is_idle and len(self.screen_stack) == 1 and handover.may_reopen(self._node):
            self.failure = launching.Restart()
            self.exit()

    def post_display_hook(self) -> None:
        # An IME draws at the terminal's cursor, which Textual leaves behind when a box moves.
        if self.screen_stack and isinstance(self.focused, Input):
            self.cursor_position = self.focused.cursor_screen_offset

    def action_silence(self) -> None:
        try:
            history.silence(self._node)
            said = phrase("sound.silence_asked")
        except sqlite3.Error as error:
            said = failures.explain(error, self._node.home).phrase
        self.notify(said.say(self._language), markup=False)

    def on_unmount(self) -> None:
        self._held.close()

    async def on_event(self, event: events.Event) -> None:
        """A scan is taken before any screen sees it, whatever has the focus."""
        self._is_touched |= isinstance(event, events.InputEvent | events.Paste)
        if isinstance(event, events.Key):
            narrow_space(event)
            if self._news:  # it lies over the form and the keys, and whoever types has seen it
                self._news = ()
                self.clear_notifications()
        if self._shift is None or event.is_forwarded:
            await super().on_event(event)
        elif isinstance(event, events.Key):
            await self._take_key(event)
        elif isinstance(event, events.Paste) and passes.has_begun(passes.normal(event.text)):
            self._scanned_at = event.time
            self._scan(event.text)
        else:
            await super().on_event(event)

    async def _take_key(self, key: events.Key) -> None:
        if key.key in _SUFFIXES and key.time - self._scanned_at < _SUFFIX_SECONDS:
            return
        self._last_key = key.time
        await self._pass_on(*self._wedge.feed(key, key.character or ""))
        if self._wedge.is_holding and not self._patience:
            self._wait()

    def _wait(self) -> None:
        self._patience = self.set_timer(_HOLD_SECONDS, partial(self._lose_patience, self._last_key))

    async def _lose_patience(self, last_key: float) -> None:
        self._patience = None
        if last_key == self._last_key:
            await self._pass_on(*self._wedge.give_up())
        elif self._wedge.is_holding:
            self._wait()

    async def _pass_on(self, typed: list[events.Key], code: str | None) -> None:
        for key in typed:
            if isinstance(self.screen, RollScreen) or not self.typeahead.is_idle:
                await self.typeahead.press(key)
            else:
                await self._deliver(key)
        if code:
            self._scanned_at = self._last_key
            self._scan(code)

    async def _deliver(self, key: events.Key) -> None:
        if not self._bursts.swallows(key.time, is_stray=self._is_stray(key)):
            await super().on_event(key)

    def _is_stray(self, key: events.Key) -> bool:
        if not key.is_printable or not isinstance(self.screen, RollScreen | MessagesScreen):
            return False
        is_choice = isinstance(self.focused, Choices) and not (key.character or "").isalpha()
        is_text = isinstance(self.focused, Input)
        return not (is_text or is_choice or key.key in self.screen.active_bindings)

    def _scan(self, code: str | Refusal) -> None:
        self._is_touched = True
        if self._shift:
            self.typeahead.queue(partial(scans.take, self, self._shift, code))
