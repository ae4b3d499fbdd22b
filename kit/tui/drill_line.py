"""The line that says a drill is on, or has left a decision to make."""

from textual.widgets import Static

from kit.node.drilling import drill_news
from kit.node.home import Node
from kit.tui.base import plain
from kit.words import Language


class DrillLine(Static):
    def __init__(self, node: Node, language: Language) -> None:
        super().__init__(id="drill")
        self._node, self._language = node, language
        self._version: tuple[int, int] | None = None

    def show(self) -> None:
        node = self._node
        if (version := node.version()) != self._version:
            self._version, lines = version, drill_news.at_the_desk(node)
            self.update(plain(it.say(self._language) for it in lines))
            self.display = bool(lines)
