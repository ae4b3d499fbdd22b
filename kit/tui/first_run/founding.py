"""The town office's questions: its town's name, code and coast."""

from dataclasses import dataclass, replace

from textual import on
from textual.app import ComposeResult
from textual.widgets import Button, Input

from kit.alerts import regions
from kit.node.membership import enrolment, founding
from kit.tui.choices import Choices
from kit.tui.first_run.page import Page, Sitting
from kit.words import Phrase, Refusal, phrase


@dataclass(frozen=True)
class _Town:
    name: str
    area: str = ""
    coasts: tuple[str, ...] = ()


class TownNamePage(Page):
    def question(self) -> str:
        return self.words("setup.town_name")

    def body(self) -> ComposeResult:
        yield Input(placeholder=self.words("setup.town_name_hint"), select_on_focus=False)
        yield self.note("setup.town_name_note")
        yield self.button("setup.next", "next")

    @on(Input.Submitted)
    @on(Button.Pressed)
    def _next(self) -> None:
        with self.attempt():
            name = enrolment.checked_name(self.query_one(Input).value)
            self.go_to(_CodePage(self.sitting, _Town(name)))


class _TownPage(Page):
    def __init__(self, sitting: Sitting, town: _Town) -> None:
        super().__init__(sitting)
        self.town = town


class _CodePage(_TownPage):
    def question(self) -> str:
        return self.words("setup.code", name=self.town.name)

    def body(self) -> ComposeResult:
        yield Input(placeholder=self.words("setup.code_hint"), select_on_focus=False)
        yield self.note("setup.code_note")
        yield self.button("setup.next", "next")

    @on(Input.Changed)
    def _show_prefecture(self, event: Input.Changed) -> None:
        try:
            prefecture = regions.name_prefecture(founding.checked_area(event.value))
        except Refusal:
            self.tell("")
        else:
            self.tell(self.words("setup.prefecture", prefecture=prefecture), "good")

    @on(Input.Submitted)
    @on(Button.Pressed)
    def _next(self) -> None:
        with self.attempt():
            town = replace(self.town, area=founding.checked_area(self.query_one(Input).value))
            has_choice = len(regions.coasts_near(town.area)) > 1
            self.go_to((_CoastPage if has_choice else _CheckPage)(self.sitting, town))


class _CoastPage(_TownPage):
    def question(self) -> str:
        prefecture = regions.name_prefecture(self.town.area)
        return self.words("setup.coast", name=self.town.name, prefecture=prefecture)

    def body(self) -> ComposeResult:
        coasts = {it: f" {regions.name_coasts([it])}" for it in regions.coasts_near(self.town.area)}
        yield Choices(coasts, many=True, tall=True)
        yield self.note("setup.coast_note")
        yield self.button("setup.next", "next")

    @on(Choices.Submitted)
    @on(Button.Pressed)
    def _next(self) -> None:
        town = replace(self.town, coasts=self.query_one(Choices).chosen)
        self.go_to(_CheckPage(self.sitting, town))


class _CheckPage(_TownPage):
    def question(self) -> str:
        return self.words("setup.check")

    def body(self) -> ComposeResult:
        town = self.town
        coasts = regions.name_coasts(town.coasts or regions.coasts_near(town.area))
        yield self.note(
            "setup.town_facts",
            name=town.name,
            area=town.area,
            prefecture=regions.name_prefecture(town.area),
            coasts=coasts or phrase("setup.no_coast"),
        ).add_class("facts")
        yield self.note("setup.only_once")
        yield self.button("setup.found", "found")

    @on(Button.Pressed)
    def _found(self) -> None:
        def make_home() -> list[Phrase]:
            home, town = self.sitting.home, self.town
            founding.init_home(home, town.name, town.area, tsunami_regions=town.coasts).close()
            return [phrase("home.founded", home=home, name=town.name)]

        self.finish(make_home)
