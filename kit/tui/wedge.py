"""Telling a keyboard-type scanner from a typist, by what it types and not by how fast."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

from kit.roll import passes

Key = TypeVar("Key")


# A scanner leaves far less between characters, and a typist who has hit a wrong key far more.
_BURST_SECONDS = 0.15


@dataclass
class Bursts:
    """Some other code, scanned where letters are commands: the p of https must not publish.

    Its first character is seldom a command, and so gives it away.
    """

    _until: float = 0

    def swallows(self, at: float, *, is_stray: bool) -> bool:
        if not (is_stray or at < self._until):
            return False
        self._until = at + _BURST_SECONDS
        return True


@dataclass
class Wedge(Generic[Key]):
    """Holds keys back for as long as they could be the beginning of a pass."""

    _keys: list[Key] = field(default_factory=list)
    _text: str = ""

    @property
    def is_holding(self) -> bool:
        return bool(self._keys)

    def feed(self, key: Key, character: str) -> tuple[list[Key], str | None]:
        """The keys that were typing after all; and a pass, or what came of one, once it ends."""
        letter = passes.normal(character)
        if letter.isalnum() and (missing := passes.missing(self._text + letter)) is not None:
            self._keys.append(key)
            self._text += letter
            return ([], None) if missing > 0 else self.give_up()
        if not self._keys:
            return [key], None
        typed, code = self.give_up()
        if code:  # a scanner that dropped a character has sent its Enter
            return [], code
        more, _ = self.feed(key, character)
        return [*typed, *more], None

    def give_up(self) -> tuple[list[Key], str | None]:
        """Nothing more is coming."""
        keys, text, self._keys, self._text = self._keys, self._text, [], ""
        return ([], text) if passes.has_begun(text) else (keys, None)
