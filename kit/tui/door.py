"""Who of a household has come, or is leaving. One key confirms those who are ticked."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from textual.app import ComposeResult

from kit.node import labels
from kit.node.rolls import roll
from kit.node.rolls.persons import Person
from kit.tui.choices import Choices
from kit.tui.form_screen import FormScreen
from kit.tui.shift import Shift
from kit.words import Refusal


def _ticks(members: Sequence[tuple[str, str, bool]]) -> Choices:
    """Each has an ID, a label, and whether it is ticked."""
    named = {person: f" {label}" for person, label, _ in members}
    return Choices(named, [it[0] for it in members if it[2]], many=True, tall=True, id="members")


class _DoorScreen(FormScreen):
    KEYS: ClassVar = {"enter": "confirm", "escape": "back"}

    def action_confirm(self) -> None:
        self.action_save()

    def ticked(self) -> list[str]:
        if not (chosen := self.query_one(Choices).chosen):
            raise Refusal("desk.nobody_ticked")
        return list(chosen)


class ArrivalScreen(_DoorScreen):
    def __init__(
        self,
        shift: Shift,
        members: Sequence[tuple[str, str, bool]],
        admit: Callable[[list[str]], str],
    ) -> None:
        super().__init__(shift)
        self.ids = [it[0] for it in members]
        self._members, self._admit = members, admit

    def heading(self) -> str:
        return self.words("desk.who_came")

    def fields(self) -> ComposeResult:
        yield _ticks(self._members)

    def save(self) -> str:
        return self._admit(self.ticked())


class LeavingScreen(_DoorScreen):
    AUTO_FOCUS = "Input"

    def __init__(self, shift: Shift, person: Person, kin: Sequence[Person]) -> None:
        super().__init__(shift)
        self._person, self._kin = person, kin

    def heading(self) -> str:
        return self.words("desk.who_leaves" if self._kin else "desk.leaves", name=self._person.name)

    def fields(self) -> ComposeResult:
        yield self.row("destination", self.box("to", self.words("desk.destination_hint")))
        if self._kin:
            members = (self._person, *self._kin)
            yield _ticks(
                [(it.id, labels.name(it, self.language), it is self._person) for it in members]
            )

    def save(self) -> str:
        ids = self.ticked() if self._kin else [self._person.id]
        done = roll.leave(self.node, ids, self.typed("to"))
        said = self.words("desk.checked_out", names=", ".join(it.name for it in done.people))
        self.shift.note(said, done.deed)
        return said
