"""What every screen of the desk has: a node, a language, and keys labelled in it."""

from collections.abc import Iterable
from datetime import datetime
from typing import ClassVar, TypeVar

from textual.app import App
from textual.content import Content
from textual.events import Key
from textual.screen import Screen

from kit.alerts.message import JST
from kit.node.home import Node
from kit.words import Language, phrase, typed

Result = TypeVar("Result")


class DeskApp(App[Result]):
    """It speaks its user's language, and keeps a failure for the command to put into words."""

    ENABLE_COMMAND_PALETTE = False

    def __init__(self) -> None:
        super().__init__()
        self.failure: Exception | None = None
        self.animation_level = "none"

    @property
    def language(self) -> Language:
        raise NotImplementedError

    def action_help_quit(self) -> None:
        """Ctrl+C, which Textual answers in English."""
        self.notify(phrase("desk.how_to_quit").say(self.language), markup=False)

    def _handle_exception(self, error: Exception) -> None:
        # Textual would print a traceback, with every local variable in it.
        self.failure = error
        self.exit(return_code=1)


class DeskScreen(Screen[Result]):
    # Each key's action, which is also the name of its label in desk.toml.
    KEYS: ClassVar[dict[str, str]] = {}
    KEYS_COME_FIRST: ClassVar = False

    def __init__(self, node: Node, language: Language) -> None:
        super().__init__()
        self.node, self.language = node, language
        # BINDINGS is read once for the class, before any language is known.
        for key, action in self.KEYS.items():
            # A box that has the focus would keep some of these keys for itself.
            is_first = self.KEYS_COME_FIRST and len(key) > 1
            self._bindings.bind(key, action, self.words(f"desk.{action}"), priority=is_first)

    def words(self, key: str, /, **values: object) -> str:
        return phrase(key, **values).say(self.language)

    def version(self) -> tuple[int, ...]:
        """Changes when anyone writes, and each minute, for the ages that are shown."""
        return *self.node.version(), self.node.read_clock().unix_ms // 60_000

    def moment(self, at: datetime | None) -> str:
        return f"{at.astimezone(JST):%m/%d %H:%M}" if at else self.words("desk.never")


def plain(*lines: str | Iterable[str]) -> Content:
    """Users' text, which must not act as markup or as terminal codes."""
    flat = (line for each in lines for line in ([each] if isinstance(each, str) else each))
    return Content("\n".join(map(typed.printable, flat)))


def narrow_space(key: Key) -> None:
    """An IME's space bar sends U+3000, which Textual takes for unprintable, and drops."""
    if key.character == "\u3000":
        key.key, key.character = "space", " "
