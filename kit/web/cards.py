"""A message or a shelter's own notice, made ready for a page in any language."""

import hashlib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from markupsafe import Markup

from kit.alerts import district_maps, grades, levels, wording
from kit.alerts.attachments import PICTURES, SOUNDS
from kit.alerts.message import Attachment, Status, Wording
from kit.alerts.phrasebook import JAPANESE, LANGUAGES, Phrasebook, nearest_language
from kit.alerts.standing import Standing
from kit.alerts.wording import Voice
from kit.node.messaging.in_force import Alert
from kit.node.messaging.news import News
from kit.node.places.noticeboard import Post


@dataclass(frozen=True)
class Figure:
    url: str
    label: str  # a key of the phrasebook


@dataclass(frozen=True, kw_only=True)
class Card:
    id: str
    said: dict[str, Wording]  # by language
    at: datetime | None
    tone: str = "notice"  # or level-N, lifted, cancelled, own
    sender: str = ""
    status: Status = "actual"
    written_in: str = JAPANESE  # its free text
    level: int | None = None
    rank: int = 0
    is_warning: bool = False
    stays_up: bool = False
    is_muted: bool = False
    wider: str = ""  # JMA's own headline, which speaks of other places too
    text_and_markup: tuple[str, str] = ("", "")
    figures: tuple[Figure, ...] = ()
    sounds: tuple[Attachment, ...] = ()

    @property
    def ja(self) -> Wording:
        return self.said[JAPANESE]

    @property
    def news(self) -> str:
        """Changes with its words. A telegram that only says the same again is no news."""
        return hashlib.sha256(repr((self.id, self.ja)).encode()).hexdigest()[:12]

    def translations(self, languages: Iterable[str]) -> list[Wording]:
        """To go beside the Japanese: without what that shows already, for want of any Japanese."""

        def own(said: Wording) -> Wording:
            title = "" if said.title == self.ja.title else said.title
            if all(it in self.ja.untranslated for it in (said.text, *said.details)):
                return Wording(said.language, title, untranslated=said.untranslated)
            return Wording(said.language, title, said.text, said.details, said.untranslated)

        return [own(self.said[it]) for it in languages]

    def prose(self, text: str) -> Markup:
        """As HTML. Only a notice's description has tags, and its reader has cleaned those."""
        plain, markup = self.text_and_markup
        before, found, after = text.rpartition(plain) if markup and plain else ("", "", text)
        typed = Markup('<div class="typed">{}</div>')
        pieces = (
            before.strip() and typed.format(before.strip()),
            found and Markup('<div class="markup">{}</div>').format(Markup(markup)),
            after.strip() and typed.format(after.strip()),
        )
        return Markup("").join(pieces)


def of_alert(alert: Alert, news: News) -> Card:
    """Its gravest level, with its free text and attachments."""
    grade, message = alert.grade, alert.message
    is_jmas = bool(message.series) and wording.is_fixed(grade, alert.book)
    here = [it for it in message.attachments if it in news.at_hand and alert.state != "cancelled"]
    maps = [Figure(map_path(alert, it), "page.map") for it in here if district_maps.is_map(it)]
    pictures = [
        Figure(f"/attachments/{it.sha256}", "page.map" if it.is_map else "page.picture")
        for it in here
        if it.media_type in PICTURES
    ]
    card = _card(alert, levels.of_gravest, alert.book)
    return replace(
        card,
        wider=wording.without_orders(message.headline) if is_jmas and card.is_warning else "",
        text_and_markup=(message.text, message.markup),
        figures=(*maps, *pictures),
        sounds=tuple(it for it in here if it.media_type in SOUNDS),
    )


def _card(standing: Standing, word: Callable[[Standing, Voice], Wording], book: Phrasebook) -> Card:
    grade, message = standing.grade, standing.message
    is_warning = standing.state == "in_force" and grades.is_warning(grade)
    return Card(
        id=f"{message.status} {message.document_id}",
        said={language: word(standing, Voice(book, language)) for language in LANGUAGES},
        at=message.reported,
        tone=f"level-{grades.colour(grade)}" if is_warning else _calm_tone(standing),
        sender=message.sender,
        status=message.status,
        written_in=nearest_language(message.language) or "und",
        level=grade.level if is_warning else None,
        rank=grade.rank,
        is_warning=is_warning,
        stays_up=is_warning and grades.stays_up(grade),
    )


def _calm_tone(standing: Standing) -> str:
    # Where another order still stands, a green tick would send people home.
    is_over = standing.state in ("lifted", "cancelled") and not standing.still_ordered
    return standing.state if is_over else "notice"


def map_path(alert: Alert, attachment: Attachment) -> str:
    """It changes with the orders, which a map that was attached earlier is redrawn to show."""
    drawn = repr((attachment.sha256, alert.message.regions))
    return f"/maps/{hashlib.sha256(drawn.encode()).hexdigest()[:32]}.svg"


def of_post(post: Post) -> Card:
    return Card(
        id=post.id, said={it.language: it for it in post.wordings}, at=post.posted, tone="own"
    )


def current(news: News) -> list[Card]:
    """The real before drills, and the gravest first."""
    every = [of_alert(it, news) for it in news.alerts]
    lesser = (level for it in news.alerts for level in levels.lesser(it))
    every += [_card(it, levels.of_lesser, news.book) for it in lesser]
    if any(it.stays_up and it.status == "actual" for it in every):
        every = [_muted(it) if it.status in ("exercise", "test") else it for it in every]
    return sorted(
        every, key=lambda it: (it.status != "actual", it.rank if it.is_warning else math.inf)
    )


def _muted(drill: Card) -> Card:
    """Beside a real grave warning, its banner or its lift could be read as covering that too."""
    return replace(
        drill, tone="notice", is_warning=False, stays_up=False, is_muted=True, figures=()
    )
