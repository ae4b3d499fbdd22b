"""The desk, as an application."""

from textual.app import App
from textual.screen import Screen

from kit.node.home import Node
from kit.tui.driver import DriverScreen
from kit.tui.messages import MessagesScreen
from kit.words import Language


class Desk(App[None]):
    CSS_PATH = "desk.tcss"
    ENABLE_COMMAND_PALETTE = False

    def __init__(self, node: Node, language: Language) -> None:
        super().__init__()
        self._node, self._language = node, language
        self.failure: Exception | None = None
        self.animation_level = "none"

    def get_default_screen(self) -> Screen[None]:
        first = DriverScreen if self._node.member.role == "ferry" else MessagesScreen
        return first(self._node, self._language)

    def _handle_exception(self, error: Exception) -> None:
        # Textual would print a traceback, with every local variable in it.
        self.failure = error
        self.exit(return_code=1)
