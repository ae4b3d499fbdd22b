"""An evacuee's card, and those of their household. Only a name is needed."""

from typing import Any, ClassVar

from msgspec.structs import replace
from textual import events, on
from textual.app import ComposeResult
from textual.timer import Timer
from textual.widgets import Input, Static

from kit.node import labels
from kit.node.neighbours import towns
from kit.node.rolls import roll, writing
from kit.node.rolls.drafts import Draft
from kit.roll import cards, names, people, romaji
from kit.roll.events import NEEDS, SEXES, STAYS, Details
from kit.tui.base import plain
from kit.tui.choices import Choices
from kit.tui.form_screen import FormScreen
from kit.tui.shift import Shift
from kit.words import Refusal

_FIELDS = (
    "name", "kana", "birth", "sex", "phone", "address", "origin", "stay", "needs", "consent",
    "protected", "pets", "note", "tag",
)  # fmt: skip
_HINTED = ("kana", "birth", "note", "tag")
_LISTS = {"sex": ("sex", SEXES), "stay": ("stay", STAYS), "needs": ("need", NEEDS)}
_CONSENTS = {"yes": True, "no": False}
# A burst of typing is one write to a slow card.
_KEEP_SECONDS = 0.2


class CardScreen(FormScreen):
    KEYS: ClassVar = {
        "ctrl+s": "save",
        "ctrl+n": "add_member",
        "pageup": "previous_member",
        "pagedown": "next_member",
        "escape": "back",
    }

    def __init__(self, shift: Shift, draft: Draft, *, is_recovered: bool = False) -> None:
        super().__init__(shift)
        self._cards, self._before = dict(draft.cards), draft.before
        self._as_opened = None if is_recovered else dict(draft.cards)
        self._shown = list(self._cards)[-1]
        self._keeping: Timer | None = None
        self._is_leaving = False
        self._towns = towns.choices(self.node)

    def heading(self) -> str:
        members = (
            f"[{card.name or '…'}]" if person == self._shown else card.name or "…"
            for person, card in self._cards.items()
        )
        return (
            f"{self.words('desk.card' if self._before else 'desk.household')}: {'  '.join(members)}"
        )

    def fields(self) -> ComposeResult:
        for field in _FIELDS:
            if field in _LISTS:
                kind, values = _LISTS[field]
                named = {it: labels.choice(kind, it, self.language) for it in values}
            elif field == "origin":
                if not (named := self._towns):
                    continue
            elif field == "consent":
                named = {it: self.words(f"desk.consent_{it}") for it in _CONSENTS}
            elif field == "protected":
                named = {"yes": self.words("desk.protect")}
            else:
                hint = self.words(f"desk.{field}_hint") if field in _HINTED else ""
                yield self.row(field, self.box(field, hint))
                continue
            yield self.row(field, Choices(named, many=field == "needs", id=field))
            if field == "origin":
                yield Static(id="taken_as")

    def on_mount(self) -> None:
        self._show(self._shown)
        if self._as_opened is None:
            self.tell(self.words("desk.recovered"), "notice")

    def on_unmount(self) -> None:
        if self._keeping:  # the desk is closing within a moment of the last key
            self._keep()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action not in ("previous_member", "next_member") or len(self._cards) > 1

    def save(self) -> str:
        self._read()
        self._point_at_the_fault()
        filled = {person: self._with_reading(person, it) for person, it in self._cards.items()}
        done = roll.submit(self.node, Draft(filled, self._before))
        self._forget()
        if self._before is None:
            return self.shift.note_arrival(done)
        said = self.words("desk.saved", names=", ".join(it.name for it in done.people))
        self.shift.note(said, done.deed)
        return said

    def action_add_member(self) -> None:
        self._read()
        first, person = next(iter(self._cards.values())), people.new_id()
        self._cards[person] = Details(consent=first.consent, protected=first.protected)
        self._show(person)

    def action_next_member(self, step: int = 1) -> None:
        self._read()
        ids = list(self._cards)
        self._show(ids[(ids.index(self._shown) + step) % len(ids)])

    def action_previous_member(self) -> None:
        self.action_next_member(-1)

    def action_back(self) -> None:
        self._read()
        if self._has_typing() and not self._is_leaving:
            self._is_leaving = True
            self.tell(self.words("desk.really_leave"), "notice")
        else:
            self._forget()
            self.dismiss(None)

    def on_descendant_blur(self, event: events.DescendantBlur) -> None:
        if event.widget.id in ("name", "kana") and self.is_active:
            kana = self.query_one("#kana", Input)
            if spelled := romaji.to_kana(kana.value):
                kana.value = spelled
            elif not kana.value and event.widget.id == "name" and self._is_new(self._shown):
                kana.value = names.reading_of(self.typed("name"))

    def _suggest_town(self) -> None:
        """Shows what will be taken, from the first card or the address, while nothing is ticked."""
        card, head = self._cards[self._shown], next(iter(self._cards.values()))
        town = towns.placer(self.node)(head.origin or "", card.address or head.address or "")
        said = self.words("neighbour.taken_as", town=town.name) if town and not card.origin else ""
        hint = self.query_one("#taken_as", Static)
        hint.update(plain(said))
        hint.display = bool(said)

    @on(Input.Changed)
    @on(Choices.Changed)
    def _changed(self) -> None:
        if not self.is_active:
            return
        before = dict(self._cards)
        self._read()
        if self._towns:
            self._suggest_town()
        if self._cards != before:
            self._is_leaving = False
            self._keeping = self._keeping or self.set_timer(_KEEP_SECONDS, self._keep)
            self.query_one("#heading", Static).update(plain(self.heading()))

    def _keep(self) -> None:
        self._keeping = None
        self.shift.slot.save(Draft(self._cards, self._before))

    def _forget(self) -> None:
        if self._keeping:
            self._keeping.stop()
        self._keeping = None
        self.shift.slot.clear()

    def _has_typing(self) -> bool:
        if self._as_opened is None or len(self._cards) > len(self._as_opened):
            return True
        typed, opened = (
            map(cards.without_blanks, it.values()) for it in (self._cards, self._as_opened)
        )
        return list(typed) != list(opened)

    def _is_new(self, person: str) -> bool:
        return self._before is None or person != next(iter(self._cards))

    def _with_reading(self, person: str, card: Details) -> Details:
        is_wanted = self._is_new(person) and not card.kana and card.name
        return replace(card, kana=names.reading_of(card.name or "")) if is_wanted else card

    def _point_at_the_fault(self) -> None:
        today = writing.today(self.node)
        for index, (person, card) in enumerate(self._cards.items()):
            for field in _FIELDS if index == 0 or cards.is_begun(card) else ():
                try:
                    cards.check(Details(**{field: getattr(card, field)}), today)
                except Refusal:
                    self._show(person, field)
                    raise

    def _read(self) -> None:
        said: dict[str, Any] = {it.id or "": it.value for it in self.query(Input)}
        said |= {field: self.chosen(field) for field in ("sex", "stay")}
        if self._towns:
            said["origin"] = self.chosen("origin")
        # Consent that was given and is now unticked is withdrawn.
        was_given = self._before and self._before.consent and not self._is_new(self._shown)
        self._cards[self._shown] = replace(
            self._cards[self._shown],
            **said,
            needs=self.query_one("#needs", Choices).chosen,
            consent=_CONSENTS.get(self.chosen("consent"), False if was_given else None),
            protected=bool(self.chosen("protected")),
        )

    def _show(self, person: str, field: str = "name") -> None:
        self._shown, card = person, self._cards[person]
        for box in self.query(Input):
            box.value = getattr(card, box.id or "") or ""
            box.cursor_position = len(box.value)
        first, head = next(iter(self._cards.items()))
        shared = "" if person == first else head.address or ""
        self.query_one("#address", Input).placeholder = plain(shared).plain
        ticked = {
            "sex": [card.sex or ""],
            "stay": [card.stay or ""],
            "needs": list(card.needs or ()),
            "consent": [it for it, value in _CONSENTS.items() if value is card.consent],
            "protected": ["yes"] if card.protected else [],
        }
        if self._towns:
            ticked["origin"] = [card.origin or ""]
            self._suggest_town()
        for name, values in ticked.items():
            self.query_one(f"#{name}", Choices).chosen = values
        self.query_one("#heading", Static).update(plain(self.heading()))
        self.query_one(f"#{field}").focus()
        self.refresh_bindings()
