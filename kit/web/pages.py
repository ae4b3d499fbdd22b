"""Drawing a template, and keeping apart the parts of it that an open page can replace."""

import gzip
import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

import jinja2
from markupsafe import Markup

from kit.alerts.message import JST
from kit.alerts.phrasebook import LANGUAGES, Phrasebook
from kit.node import clock, labels
from kit.node.clock import Now
from kit.words import Language, phrase

# live.js keeps these up to date, so their passing changes no part. Users' text holds no "<".
_TICKING = re.compile(r"(<time [^>]*>)[^<]*")
_AGE_WORDS = ("now", "minutes", "hours", "days", "at_least", "unknown")


@dataclass(frozen=True)
class Page:
    html: str
    parts: dict[str, str]  # each element, by its version

    @cached_property
    def body(self) -> bytes:
        return self.html.encode()

    @cached_property
    def gzipped(self) -> bytes:
        return gzip.compress(self.body, 6)


@dataclass(frozen=True)
class Teller:
    """The evacuees' phrases and the time, as templates ask for them."""

    book: Phrasebook
    now: Now

    def __call__(self, key: str, language: str, **blanks: object) -> str:
        return self.book.say(key, language, **{name: str(it) for name, it in blanks.items()})

    def moment(self, moment: datetime, language: str) -> str:
        at = moment.astimezone(JST)
        said = self("page.moment", language, month=at.month, day=at.day, time=f"{at:%H:%M}")
        # An old telegram that is played again must not pass for this year's.
        return said if at.year == self.now.latest.astimezone(JST).year else f"{at:%Y-%m-%d %H:%M}"

    def age(self, then: datetime, language: str) -> Markup:
        """With a doubtful clock, only the least that it can be."""
        unit, count = labels.in_units(_ages_from(self.now) - then)
        said = self(f"page.age_{unit}", language, count=count)
        if not self.now.trusted:
            key = "page.age_unknown" if unit == "now" else "page.age_at_least"
            said = self(key, language, age=said)
        element = Markup('<time class="age" lang="{}" datetime="{}">{}</time>')
        return element.format(language, then.isoformat(timespec="seconds"), said)

    def clock(self) -> Markup:
        return Markup('<time class="clock">{:%H:%M}</time>').format(self.now.wall.astimezone(JST))

    def age_words(self, languages: tuple[str, ...] = LANGUAGES) -> dict[str, dict[str, str]]:
        phrases = self.book.phrases
        return {tag: {it: phrases[f"page.age_{it}"][tag] for it in _AGE_WORDS} for tag in languages}


def beat(now: Now) -> dict[str, object]:
    """What live.js needs to keep the clock and the ages running."""
    wall, ages = map(clock.to_unix_ms, (now.wall, _ages_from(now)))
    return {"wall": wall, "ages": ages, "trusted": now.trusted}


def draw(template: str, **values: object) -> Page:
    parts: dict[str, str] = {}

    def part(id_: str, tag: str = "div", *, caller: Callable[[], str], **attributes: str) -> Markup:
        version, element = _versioned(tag, {"id": id_, **attributes}, caller())
        parts[version] = element
        return element

    return Page(_TEMPLATES.get_template(template).render(values, part=part), parts)


def release(settings: object) -> str:
    """Names the scripts, styles and templates, and the settings that a page reads only once."""
    files = sorted(it for it in Path(__file__).parent.glob("*/*") if it.suffix != ".pyc")
    contents = (repr(settings).encode(), *(it.read_bytes() for it in files))
    return hashlib.sha256(b"".join(contents)).hexdigest()[:8]


def _piece(tag: str, *, caller: Callable[[], str], **attributes: str) -> Markup:
    """Within a part, an element that is left alone unless it changes: its sound plays on."""
    return _versioned(tag, attributes, caller())[1]


def _versioned(tag: str, attributes: dict[str, str], content: str) -> tuple[str, Markup]:
    named = Markup("").join(
        Markup(' {}="{}"').format(name.replace("_", "-"), it) for name, it in attributes.items()
    )
    lasting = _TICKING.sub(r"\1", f"{named}{content}")
    version = hashlib.sha256(lasting.encode()).hexdigest()[:12]
    element = Markup('<{0}{1} data-version="{2}">{3}</{0}>')
    return version, element.format(tag, named, version, Markup(content.strip()))


def _ages_from(now: Now) -> datetime:
    return now.wall if now.trusted else now.proven


def _say(key: str, language: Language, **values: object) -> str:
    return phrase(key, **values).say(language)


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("kit.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals.update(say=_say, piece=_piece, beat=beat, every_language=LANGUAGES)
