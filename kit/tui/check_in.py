"""The check-in desk: one box for a scan, a search or a new name. At HQ it searches the town."""

from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.widgets import Input, OptionList, Static

from kit.node import labels
from kit.node.membership import spares
from kit.node.neighbours import residents
from kit.node.rolls import finding, people_table, persons, roll, scanning
from kit.node.rolls.drafts import Draft
from kit.node.rolls.persons import Person
from kit.roll import names, passes, people, search
from kit.roll.events import Details
from kit.roll.passes import Holder
from kit.tui import person_lines
from kit.tui.answers import AnswersScreen
from kit.tui.base import plain
from kit.tui.calls import CallsLine
from kit.tui.card import CardScreen
from kit.tui.counts import CountsScreen
from kit.tui.door import ArrivalScreen, LeavingScreen
from kit.tui.enquiry import EnquiryScreen
from kit.tui.messages import MessagesScreen
from kit.tui.naming import NamingScreen
from kit.tui.noticeboard import NoticeboardScreen
from kit.tui.pass_screen import PassScreen
from kit.tui.roll_screen import RollScreen
from kit.tui.shift import Shift
from kit.tui.supplies import SuppliesScreen
from kit.words import Refusal

_MOST_LISTED = 30


class CheckInScreen(RollScreen):
    KEYS: ClassVar = {
        "f2": "household",
        "f3": "check_out",
        "f4": "card",
        "f5": "make_pass",
        "ctrl+z": "undo",
        "ctrl+n": "noticeboard",
        "f6": "counts",
        "f7": "requests",
        "f8": "enquiry",
        "f9": "messages",
        "ctrl+r": "replies",
        "ctrl+t": "come_in",
        "escape": "back",
        "ctrl+q": "quit",
    }
    AUTO_FOCUS = "Input"

    def __init__(self, shift: Shift) -> None:
        super().__init__(shift)
        self._box = Input(placeholder=self.words("desk.box_hint"), id="box", select_on_focus=False)
        self._list = OptionList(id="people", compact=True)
        self._list.can_focus = False  # so that whatever is typed goes to the box
        self._rows: list[Person | None] = []  # None offers to check in the name in the box
        self._calls = CallsLine(shift.node, shift.language, "Ctrl+R")
        self._unnamed = Static(plain(self.words("setup.unnamed")), id="unnamed")
        self._bindings.bind("ctrl+l", "name_shelter", show=False, priority=True)
        self._query = ""
        self._asked_about = ""
        self._is_picked = False  # by a key, rather than by being first

    def body(self) -> ComposeResult:
        yield self._calls
        yield self._unnamed
        yield self._box
        yield self._list
        yield Static(id="summary")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "replies":
            return self._calls.has_answers
        if action == "name_shelter":
            return spares.is_spare(self.node)
        if action in ("come_in", "back"):
            return self.node.is_hq
        if action in ("requests", "messages", "quit"):
            return not self.node.is_hq  # whose desk has these a screen back
        return True

    def reread(self) -> None:
        self._unnamed.display = spares.lacks_name(self.node)
        # A colleague's check-in must not put somebody else under the key.
        self._search(keep=self._chosen())

    def point_at(self, person: Person) -> None:
        """So that the next key is about whoever was just checked in."""
        if not self._box.value:
            self._is_picked = False
            self._search(keep=person)

    def key_down(self) -> None:
        self._is_picked = True
        self._list.action_cursor_down()

    def key_up(self) -> None:
        self._is_picked = True
        self._list.action_cursor_up()

    def key_escape(self) -> None:
        self._box.value = ""

    def action_quit(self) -> None:
        self.app.exit()

    def action_household(self) -> None:
        name = "" if search.is_number(self._box.value) else self._box.value.strip()
        self.open(CardScreen(self.shift, Draft({people.new_id(): Details(name=name)})))

    def action_card(self) -> None:
        with self.attempt():
            record = finding.one(self.node, self._person().id)
            card = scanning.card_of(self.node, record)
            self.open(CardScreen(self.shift, Draft({record.id: card}, card)))

    def action_check_out(self) -> None:
        with self.attempt():
            record = finding.one(self.node, self._person().id)
            roll.require_here(self.node, record)
            kin = [it for it in self._kin(record.id) if finding.is_here(self.node, it)]
            person, *others = persons.of_all(self.node, [record, *kin])
            self.open(LeavingScreen(self.shift, person, others))

    def action_come_in(self) -> None:
        with self.attempt():
            self._bring_in(self._person())

    def action_make_pass(self) -> None:
        with self.attempt():
            self.open(PassScreen(self.shift, finding.one(self.node, self._person().id)))

    def action_counts(self) -> None:
        self.open(CountsScreen(self.shift))

    def action_requests(self) -> None:
        self.open(SuppliesScreen(self.shift))

    def action_noticeboard(self) -> None:
        self.open(NoticeboardScreen(self.shift))

    def action_name_shelter(self) -> None:
        self.open(NamingScreen(self.shift))

    def action_enquiry(self) -> None:
        self.open(EnquiryScreen(self.shift))

    def action_replies(self) -> None:
        self.app.push_screen(AnswersScreen(self.node, self.language))

    def action_messages(self) -> None:
        self.app.push_screen(MessagesScreen(self.node, self.language))

    def closed(self, said: str | None) -> None:
        super().closed(said)
        if said:
            self._clear(self.shift.last_person())

    @on(Input.Changed)
    def _typed(self) -> None:
        if self._box.value.strip() != self._query:
            self._is_picked, self._asked_about = False, ""
            self.tell("")  # the next person in the queue can see this screen too
            self._search()

    @on(OptionList.OptionSelected)
    def _clicked(self) -> None:
        self._is_picked = True

    @on(Input.Submitted)
    def _enter(self) -> None:
        self._typed()
        # A second Enter must not bring back someone who has just been checked out.
        if not self.is_active or not (self._query or self._is_picked):
            return
        with self.attempt():
            if passes.is_debris(self._query):
                self._clear(None)
                raise Refusal("pass.debris")
            if self._list.highlighted is None:
                raise Refusal("desk.choose_person")
            if (person := self._chosen()) is None:
                card = Details(name=self._query, kana=names.reading_of(self._query))
                self._admitted(roll.admit(self.node, [Holder(people.new_id(), card)]))
            elif self.node.is_hq:  # where a search is far likelier than an arrival
                self.action_card()
            else:
                self._bring_in(person)

    @on(OptionList.OptionHighlighted)
    def _summarise(self) -> None:
        person, summary = self._chosen(), self.query_one("#summary", Static)
        summary.update(
            plain(person_lines.summary(person, self.language) if person else ""), layout=False
        )
        summary.set_class(bool(person and person.protected), "protected")

    def _bring_in(self, person: Person) -> None:
        record = finding.one(self.node, person.id)
        # If they did go to another shelter, only a new arrival tells HQ that they are back.
        is_confirmed, self._asked_about = self._asked_about == record.id, record.id
        if finding.is_here(self.node, record) and not (record.also_at or is_confirmed):
            self.tell(self.words("desk.is_here_already", name=person.name), "notice")
        elif kin := [it for it in self._kin(person.id) if not it.present]:
            members = persons.of_all(self.node, [record, *kin])
            # Unticked: that one of them has come says nothing of the others.
            rows = [(it.id, labels.name(it, self.language), it.id == record.id) for it in members]
            self.open(ArrivalScreen(self.shift, rows, self._arrive))
        else:
            self._admitted(roll.arrive(self.node, [record.id]))

    def _arrive(self, ids: list[str]) -> str:
        return self.shift.note_arrival(roll.arrive(self.node, ids))

    def _admitted(self, done: roll.Done) -> None:
        self.tell(self.shift.note_arrival(done))
        self._clear(done.people[0])

    def _clear(self, keep: Person | None) -> None:
        self._box.value, self._is_picked, self._asked_about = "", False, ""
        self.look_again()
        self._search(keep)

    def _kin(self, person: str) -> list[people.Record]:
        return scanning.sharing_a_pass(self.node, finding.one(self.node, person))[1:]

    def _chosen(self) -> Person | None:
        index = self._list.highlighted
        return self._rows[index] if index is not None and index < len(self._rows) else None

    def _person(self) -> Person:
        if isinstance(person := self._chosen(), residents.Away):
            raise Refusal("neighbour.card_is_theirs", town=person.town)
        if person:
            return person
        is_on_newcomer = self._list.highlighted is not None and any(self._rows)
        raise Refusal("desk.newcomer_chosen" if is_on_newcomer else "desk.choose_person")

    def _search(self, keep: Person | None = None) -> None:
        node, query, was_at = self.node, self._box.value.strip(), self._list.highlighted
        records = (
            finding.matching(node, query, _MOST_LISTED)
            if query
            else finding.latest(node, _MOST_LISTED)
        )
        if keep and keep.id not in [it.id for it in records]:
            records[:0] = filter(None, [people_table.get(node, keep.id)])
        found: list[Person | None] = [*persons.of_all(node, records)]
        found += residents.beside_roll(node, query, _MOST_LISTED)
        if query and not search.is_number(query):
            found.insert(len(found) if node.is_hq else 0, None)
        is_same_query, self._query, self._rows = query == self._query, query, found
        self._list.set_options(plain(self._line(it)) for it in found)
        ids = [it and it.id for it in found]
        if keep:
            self._list.highlighted = ids.index(keep.id) if keep.id in ids else None
        elif is_same_query and query and was_at is not None and None in ids:
            self._list.highlighted = ids.index(None)
        else:
            self._list.highlighted = self._likeliest()
        self._summarise()

    def _likeliest(self) -> int | None:
        """Where Enter would do what was meant: 田中 一 is a newcomer, though 田中 一郎 is here."""
        listed = [(index, it) for index, it in enumerate(self._rows) if it]
        if self.node.is_hq or not self._query:
            return listed[0][0] if listed else None
        if search.is_number(self._query):
            return listed[0][0] if len(listed) == 1 else None
        whole = [at for at, it in listed if search.is_whole_name(self._query, it.name, it.kana)]
        # One word that others have is more likely a search for a family than somebody's whole name.
        if len(whole) > 1 or (listed and not whole and len(self._query.split()) == 1):
            return None
        return whole[0] if whole else 0

    def _line(self, person: Person | None) -> str:
        if person:
            return person_lines.line(person, self.language, with_shelter=self.node.is_hq)
        reading = names.reading_of(self._query) if len(self._query) <= names.MAX_LENGTH else ""
        name = f"{self._query} ({reading})" if reading not in ("", self._query) else self._query
        return self.words("desk.newcomer", name=name)
