"""A list whose highlight follows its item, so that an arrival cannot put another under a key."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from textual.widgets import OptionList

from kit.tui.base import plain

Item = TypeVar("Item")


class ItemList(OptionList, Generic[Item]):
    def __init__(
        self,
        line_of: Callable[[Item], str],
        id_of: Callable[[Item], str],
        *,
        id: str,
        compact: bool = True,
    ) -> None:
        super().__init__(id=id, compact=compact)
        self._line_of, self._id_of = line_of, id_of
        self.items: Sequence[Item] = []

    @property
    def chosen(self) -> Item | None:
        return None if self.highlighted is None else self.items[self.highlighted]

    def fill(self, items: Sequence[Item], wanted: Item | None = None) -> None:
        """The highlight goes to `wanted`, or stays with its item, or else goes to the first."""
        kept, self.items = wanted or self.chosen, items
        self.set_options(plain(self._line_of(it)) for it in items)
        same = (at for at, it in enumerate(items) if kept and self._id_of(it) == self._id_of(kept))
        self.highlighted = next(same, 0 if items else None)
