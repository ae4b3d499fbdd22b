"""Every other machine's questions: which join file, and a spare's name."""

import asyncio
from pathlib import Path

from textual import on, work
from textual.app import ComposeResult
from textual.widgets import Button, Input, OptionList

from kit.node import files
from kit.node.membership import join_offers, join_sticks
from kit.node.membership.join_offers import Offer
from kit.roll import folding
from kit.tui.base import plain
from kit.tui.first_run.page import Page, Sitting
from kit.words import Refusal, phrase, typed


class JoinFilePage(Page):
    def __init__(self, sitting: Sitting) -> None:
        super().__init__(sitting)
        self._box = Input(placeholder=self.words("setup.file_hint"), select_on_focus=False)
        self._list = OptionList(id="offers", compact=True)
        self._list.can_focus = False  # so that whatever is typed goes to the box
        self._found: list[Offer | Refusal] | None = None
        self._rows: list[Offer | Refusal] = []

    def question(self) -> str:
        return self.words("setup.file")

    def body(self) -> ComposeResult:
        yield self.note("setup.file_note")
        yield self._box
        yield self._list

    def on_mount(self) -> None:
        self.tell(self.words("setup.looking"), "notice")
        self._watch_sticks()

    def key_down(self) -> None:
        self._list.action_cursor_down()

    def key_up(self) -> None:
        self._list.action_cursor_up()

    @work(exclusive=True)
    async def _watch_sticks(self) -> None:
        shelf = join_offers.Shelf()
        while True:
            # A slow stick may hold hundreds.
            if (found := await asyncio.to_thread(shelf.look)) != self._found:
                self._found = found
                self._show()
            await asyncio.sleep(join_sticks.POLL_SECONDS)

    @on(Input.Changed)
    def _show(self) -> None:
        chosen, wanted = self._chosen(), folding.name(self._box.value)
        self._rows = [
            it
            for it in self._found or ()
            if not wanted or (isinstance(it, Offer) and wanted in folding.name(it.name))
        ]
        self._list.set_options(plain(self._line(it)) for it in self._rows)
        if chosen in self._rows:
            self._list.highlighted = self._rows.index(chosen)
        else:  # of several, a second Enter must not take whichever comes first
            self._list.highlighted = 0 if len(self._rows) == 1 else None
        self.tell("" if self._found or wanted else self.words("setup.looking"), "notice")

    @on(Input.Submitted)
    @on(OptionList.OptionSelected)
    def _next(self) -> None:
        with self.attempt():
            offer = self._chosen() or self._typed_file()
            if isinstance(offer, Refusal):
                raise offer
            self.go_to(_JoinPage(self.sitting, offer))

    def _chosen(self) -> Offer | Refusal | None:
        index = self._list.highlighted
        return self._rows[index] if index is not None and index < len(self._rows) else None

    def _typed_file(self) -> Offer:
        # A file that is dragged to a terminal arrives in quotes.
        text = typed.printable(self._box.value).strip().strip("'\"")
        if self._rows or not text:
            raise Refusal("setup.choose" if self._rows else "setup.looking")
        as_typed, narrowed = Path(text), typed.half_width(text)
        if narrowed.startswith("~/"):
            return join_offers.read(files.typed_path(narrowed))
        return join_offers.read(as_typed if as_typed.exists() else Path(narrowed))

    def _line(self, row: Offer | Refusal) -> str:
        if isinstance(row, Refusal):
            return row.say(self.sitting.language)
        role = phrase(f"role.{row.role}")
        return self.words("setup.offer", name=row.name, role=role, file=row.file.name)


class _JoinPage(Page):
    def __init__(self, sitting: Sitting, offer: Offer) -> None:
        super().__init__(sitting)
        self._offer = offer

    def question(self) -> str:
        return self.words("setup.spare_name" if self._offer.is_spare else "setup.check")

    def body(self) -> ComposeResult:
        offer = self._offer
        if offer.is_spare:
            yield Input(placeholder=self.words("setup.spare_hint"), select_on_focus=False)
        role = phrase(f"role.{offer.role}")
        yield self.note("setup.node_facts", name=offer.name, role=role, town=offer.town).add_class(
            "facts"
        )
        yield self.note("setup.will_remove" if offer.is_from_stick else "setup.one_machine")
        yield self.button("setup.join", "join")

    @on(Input.Submitted)
    @on(Button.Pressed)
    def _join(self) -> None:
        name = self.query_one(Input).value.strip() if self._offer.is_spare else ""
        self.finish(lambda: join_offers.take(self.sitting.home, self._offer, name or None))
