"""A row of choices that takes one Tab, and one digit to choose."""

from collections.abc import Iterable, Mapping

from textual import events
from textual.content import Content
from textual.message import Message
from textual.widget import Widget

from kit.words import typed


class Choices(Widget, can_focus=True):
    class Changed(Message):
        pass

    class Submitted(Message):
        pass

    def __init__(
        self,
        labels: Mapping[str, str],
        chosen: Iterable[str] = (),
        *,
        many: bool = False,
        id: str | None = None,
    ) -> None:
        super().__init__(id=id)
        self._labels, self._many, self._cursor = labels, many, 0
        self._chosen = tuple(chosen)

    @property
    def chosen(self) -> tuple[str, ...]:
        return self._chosen

    @chosen.setter
    def chosen(self, values: Iterable[str]) -> None:
        self._chosen = tuple(it for it in values if it)
        self.refresh()

    @property
    def value(self) -> str:
        return next(iter(self._chosen), "")

    def render(self) -> Content:
        parts = []
        for index, (value, label) in enumerate(self._labels.items()):
            is_chosen = value in self._chosen
            # Marked by a sign as well as a colour, and with spaces at which no line breaks.
            text = f"{(index + 1) % 10}[{'x' if is_chosen else ' '}]{label}".replace(" ", "\u00a0")
            style = "bold $text-success" if is_chosen else ""
            is_under_cursor = self.has_focus and index == self._cursor
            parts.append(Content.styled(text, f"{style} reverse" if is_under_cursor else style))
        return Content("  ").join(parts)

    def on_key(self, event: events.Key) -> None:
        digit, count = typed.half_width(event.character or ""), len(self._labels)
        if event.key in ("left", "right"):
            self._cursor = (self._cursor + (1 if event.key == "right" else -1)) % count
        elif event.key == "enter":
            self.post_message(self.Submitted())
        elif event.character in (" ", "\u3000"):
            self._toggle()
        elif len(digit) == 1 and digit in "1234567890"[:count]:
            self._cursor = (int(digit) - 1) % 10
            self._toggle()
        else:
            return
        event.stop()
        self.refresh()

    def _toggle(self) -> None:
        value = list(self._labels)[self._cursor]
        others = tuple(it for it in self._chosen if it != value and self._many)
        self._chosen = others if value in self._chosen else (*others, value)
        self.post_message(self.Changed())
