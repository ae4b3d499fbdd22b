"""One word, as large as the terminal allows."""

import tomllib
from functools import cache
from importlib import resources

from textual.content import Content
from textual.reactive import reactive
from textual.widget import Widget

from kit.words import Language, phrase

# A cell is two dots, one above the other.
_CELLS = {"  ": " ", "# ": "▀", " #": "▄", "##": "█"}


class Banner(Widget):
    word = reactive("")

    def __init__(self, language: Language) -> None:
        super().__init__()
        self._language = language

    def render(self) -> Content:
        if not self.word:
            return Content()
        rows = _pictures()[self.word][self._language].splitlines()
        width = max(map(len, rows))
        scale = min(self.size.width // width, self.size.height * 2 // len(rows))
        if not scale:
            return Content(phrase(f"driver.{self.word}_word").say(self._language))
        dots = [
            "".join(dot * scale for dot in row.ljust(width)) for row in rows for _ in range(scale)
        ]
        pairs = zip(dots[::2], dots[1::2], strict=True)
        lines = ("".join(_CELLS[a + b] for a, b in zip(*pair, strict=True)) for pair in pairs)
        return Content("\n".join(lines))


@cache
def _pictures() -> dict[str, dict[str, str]]:
    return tomllib.loads((resources.files(__package__) / "banners.toml").read_text("utf-8"))
