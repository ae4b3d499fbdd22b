"""The line that says that someone has called for help, and its bell."""

from textual.widgets import Static

from kit.node.answering import answers, questions
from kit.node.home import Node
from kit.tui.base import plain
from kit.words import Language, phrase

_REFRESH_SECONDS = 1.0


class CallsLine(Static):
    """It also keeps its screen's key for the answers on offer only while there is a use for it."""

    def __init__(self, node: Node, language: Language, key: str) -> None:
        super().__init__(id="calls")
        self._node, self._language, self._key = node, language, key
        self._mark: object = None
        self._heard: set[tuple[str, str]] = set()
        self.has_answers = False

    def on_mount(self) -> None:
        if questions.takes_answers(self._node):
            self._look()
            self.set_interval(_REFRESH_SECONDS, self._look)

    def _look(self) -> None:
        node = self._node
        mark = answers.mark(node), node.db.execute("SELECT max(rowid) FROM messages").fetchall()
        if mark == self._mark:
            return
        self._mark, calls = mark, answers.list_calls(node)
        if self.has_answers != (has_answers := bool(calls or questions.list_questions(node))):
            self.has_answers = has_answers
            self.screen.refresh_bindings()
        waiting = [it for it in calls if not it.dealt_with and node.member.place]
        heard = {(it.id, it.text) for it in waiting}
        # The first screen lies under every other, so its line rings for them all.
        if heard - self._heard and self.screen is self.app.screen_stack[0]:
            self.app.bell()
        self._heard, real = heard, sum(not it.drill for it in waiting)
        key = "answers.open_calls" if real else "answers.open_drill_calls"
        said = phrase(key, count=real or len(waiting)).say(self._language)
        self.update(plain(f"{said} ({self._key})"))
        self.set_class(not real, "drill")
        self.display = bool(waiting)
