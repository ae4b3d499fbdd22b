"""Choices that take one Tab between them, and one digit to choose."""

from collections.abc import Iterable, Mapping

from textual import events
from textual.content import Content
from textual.geometry import Region, Size
from textual.message import Message
from textual.widget import Widget

from kit.words import typed

_DIGITS = "1234567890"
_GAP = "  "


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
        tall: bool = False,
        id: str | None = None,
    ) -> None:
        """`tall` gives each a line of its own."""
        super().__init__(id=id)
        self._labels, self._many, self._tall = labels, many, tall
        self._chosen, self._cursor = tuple(chosen), 0

    @property
    def chosen(self) -> tuple[str, ...]:
        """As they are listed, and then any that a later release has added."""
        return tuple(sorted(self._chosen, key=[*self._labels, *self._chosen].index))

    @chosen.setter
    def chosen(self, values: Iterable[str]) -> None:
        self._chosen = tuple(it for it in values if it)
        self.refresh()

    def render(self) -> Content:
        return Content("\n").join(self._lines(self.size.width))

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return len(self._lines(width))

    def on_key(self, event: events.Key) -> None:
        digit, count = typed.half_width(event.character or ""), len(self._labels)
        back, on = ("up", "down") if self._tall else ("left", "right")
        if event.key in (back, on):
            self._cursor = (self._cursor + (1 if event.key == on else -1)) % count
            if self._tall and isinstance(self.parent, Widget):
                row = Region(0, self.virtual_region.y + self._cursor, 1, 1)
                self.parent.scroll_to_region(row, animate=False)
        elif event.key == "enter":
            self.post_message(self.Submitted())
        elif event.key == "space":
            self._toggle()
        elif len(digit) == 1 and digit in _DIGITS[:count]:
            self._cursor = _DIGITS.index(digit)
            self._toggle()
        else:
            return
        event.stop()
        self.refresh()

    def _lines(self, width: int) -> list[Content]:
        lines: list[Content] = []
        for index, (value, label) in enumerate(self._labels.items()):
            # By a sign as well as a colour.
            mark, style = ("x", "bold $text-success") if value in self._chosen else (" ", "")
            if self.has_focus and index == self._cursor:
                style += " reverse"
            digit = _DIGITS[index] if index < len(_DIGITS) else " "
            item = Content.styled(f"{digit}[{mark}]{typed.printable(label)}", style.strip())
            if lines and not self._tall and (lines[-1] + _GAP + item).cell_length <= width:
                lines[-1] += _GAP + item
            else:
                lines.append(item)
        return lines

    def _toggle(self) -> None:
        value = list(self._labels)[self._cursor]
        others = tuple(it for it in self._chosen if it != value and self._many)
        self._chosen = others if value in self._chosen else (*others, value)
        self.post_message(self.Changed())
