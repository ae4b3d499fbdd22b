"""The top of the signage. It cannot turn pages, so it takes only what is sure to fit."""

from collections.abc import Sequence
from dataclasses import dataclass

from kit.alerts.message import Wording
from kit.web.cards import Card

# In widths of a letter, of which a kanji has two.
_TITLE, _TEXT, _WHERE = 100, 300, 60
# How many details, and how wide in all: in a band, and on a page of its own.
_DETAILS = {False: (2, 200), True: (5, 360)}


@dataclass(frozen=True)
class Pinned:
    """A warning, and how much of it stays up. The rest is on a page."""

    card: Card
    ja: Wording
    others: list[Wording]
    has_text: bool
    details: int  # how many are here whole
    is_whole: bool

    @property
    def where(self) -> str:
        return clipped(self.ja.details[0], _WHERE) if self.ja.details else ""


def pin(card: Card, turns: Sequence[str], *, has_own_page: bool) -> Pinned:
    most, widest = _DETAILS[has_own_page]
    whole = [card.ja, *card.translations(turns)]
    has_text = all(_fits(_TEXT, it.text) for it in whole)
    # What to do comes first, so no detail goes above it.
    counts = range(most + 1 if has_text else 1)
    details = max(n for n in counts if all(_fits(widest, *it.details[:n]) for it in whole))

    def cut(said: Wording) -> Wording:
        # Even a few of its districts say that an order is not for everyone.
        lines = said.details[:details] or tuple(clipped(it, _TITLE) for it in said.details[:1])
        text, lines = (said.text, lines) if has_text else ("", ())
        return Wording(said.language, clipped(said.title), text, lines, said.untranslated)

    ja, *others = shown = list(map(cut, whole))
    if card.ja.untranslated and not card.ja.text and (own := card.said.get(card.written_in)):
        # With no Japanese, the sender's own words must say what to do.
        ja = Wording(own.language, ja.title, clipped(own.text, _TEXT), ja.details)
    is_whole = shown == whole and not card.ja.untranslated
    return Pinned(card, ja, others, has_text, details, is_whole)


def staying(warnings: Sequence[Card]) -> list[Card]:
    """The gravest, then each other that must stay up. A drill takes no room from a real one."""
    rest = (it for it in warnings[1:] if it.stays_up and it.status == warnings[0].status)
    return [*warnings[:1], *rest]


def pin_all(cards: Sequence[Card], turns: Sequence[str], *, has_own_page: bool) -> list[Pinned]:
    distinct: dict[Wording, Pinned] = {}
    for it in (pin(card, turns, has_own_page=has_own_page) for card in cards):
        distinct.setdefault(it.ja, it)
    return list(distinct.values())


def clipped(text: str, most: int = _TITLE) -> str:
    """One line, with a mark where it is cut."""
    if _fits(most, text):
        return text
    line = text.partition("\n")[0][:most]
    while width(line) >= most - 1:
        line = line[:-1]
    return f"{line}…"


def width(*texts: str) -> int:
    return sum(2 if character >= "\u2e80" else 1 for text in texts for character in text)


def _fits(most: int, *texts: str) -> bool:
    return width(*texts) <= most and not any("\n" in it for it in texts)
