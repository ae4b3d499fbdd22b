"""What the screens of one desk share while it is open."""

from dataclasses import dataclass, field

from kit.node import labels
from kit.node.home import Node
from kit.node.rolls import people_table, persons, writing
from kit.node.rolls.drafts import Slot
from kit.node.rolls.persons import Person
from kit.node.rolls.roll import Done
from kit.node.rolls.scanning import Scan
from kit.node.rolls.writing import Deed
from kit.words import Language, Refusal, phrase


@dataclass
class Shift:
    node: Node
    language: Language
    slot: Slot
    # Only this desk's, so that nobody undoes a colleague's work. Each with what was said of it.
    _deeds: list[tuple[str, Deed]] = field(default_factory=list)

    def note(self, said: str, deed: Deed, *, is_repeat: bool = False) -> None:
        """A double scan is undone as the one scan that it was meant to be."""
        people = {event.person for event in deed.values()}
        if (
            is_repeat
            and self._deeds
            and people <= {it.person for it in self._deeds[-1][1].values()}
        ):
            self._deeds[-1][1].update(deed)
        elif deed:
            self._deeds.append((said, deed))

    def note_arrival(self, done: Done) -> str:
        """Returns what to tell the volunteer."""
        is_repeat = isinstance(done, Scan) and len(done.already_here) == len(done.people)
        names = ", ".join(labels.name(it, self.language) for it in done.people)
        said = phrase("desk.counted_once" if is_repeat else "desk.checked_in", names=names)
        needs = dict.fromkeys(need for it in done.people for need in it.needs)
        text = f"{said.say(self.language)}  {labels.needs(needs, self.language)}".strip()
        self.note(text, done.deed, is_repeat=is_repeat)
        return text

    def last_person(self) -> Person | None:
        """Whom this desk's last deed was about."""
        ids = [it.person for it in self._deeds[-1][1].values()] if self._deeds else []
        record = people_table.get(self.node, ids[0]) if ids else None
        return persons.of(self.node, record) if record else None

    def can_undo(self, deed: Deed) -> bool:
        return any(it is deed for _, it in self._deeds)

    def undo(self) -> str:
        if not self._deeds:
            raise Refusal("roll.nothing_to_undo")
        writing.undo(self.node, self._deeds[-1][1])
        return self._deeds.pop()[0]
