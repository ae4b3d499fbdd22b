"""What a place posts on its own screens. Each post is an event about the place."""

import re
import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta

import msgspec

from kit.alerts import forms
from kit.alerts.forms import Form
from kit.alerts.message import Wording
from kit.alerts.phrasebook import Phrasebook
from kit.node import clock
from kit.node.answering import questions
from kit.node.authoring import requests, times
from kit.node.authoring.requests import Request
from kit.node.home import Node
from kit.node.messaging import in_force
from kit.node.places.post_ages import Age, Ages
from kit.node.rolls import histories, writing
from kit.node.rolls.writing import Deed
from kit.roll import events
from kit.roll.events import Event, History, Notice
from kit.words import Refusal, phrase, typed

# A television shows them in turn, in large letters and in several languages.
MAX_POSTS = 8
MAX_TITLE = 40
MAX_PLACE = 40
MAX_TEXT = 200
MAX_LINES = 6
_TRANSLATED = 2  # times as long: letters say less than kanji

KEEP = "keep"  # as `until`: it stays up until it is taken down
DEFAULT_HOURS = 24
_KEEP_WORDS = (KEEP, "常時")
_HOUR_MS = 3_600_000
_HQ_ALONE = ("attachments", "to_districts", "to_groups", "to_nodes", "at", "exercise", "reason")


@dataclass(frozen=True)
class Post:
    id: str
    template: str  # "meals", "water", "baths", ... or forms.FREE_TEXT
    posted: datetime | None  # or last edited. None if the clock could not tell
    until: datetime | None  # None if it is kept up, or if the clock could not tell
    wordings: tuple[Wording, ...]  # one for each of phrasebook.LANGUAGES


@dataclass(frozen=True)
class Pinned:
    """A post, with what staff need to manage it."""

    post: Post
    form: Form
    notice: Notice
    left: timedelta | None  # None if it is kept up

    def wording(self, language: str) -> Wording:
        return next(it for it in self.post.wordings if it.language == language)


def templates(book: Phrasebook) -> list[str]:
    notices = (name for name, kind in forms.templates(book).items() if kind == "notice")
    return [name for name in notices if name != questions.TEMPLATE]  # only HQ asks


def list_posts(node: Node) -> list[Post]:
    """What is up now at this node's own place, the newest first."""
    return [it.post for it in list_pinned(node)] if node.member.place else []


def list_pinned(node: Node) -> list[Pinned]:
    _require_board(node)
    history = _history(node)
    ages, book = Ages(node, history), in_force.phrasebook(node)
    pinned = (_pinned(it, ages.of(name, it), book) for name, it in _latest(history).items())
    return [it for it in pinned if it][::-1]


def find(node: Node, wanted: str) -> Pinned:
    found = typed.by_id(wanted, list_pinned(node), lambda it: it.post.id)
    if len(found) != 1:
        raise Refusal("notice.unknown", post=wanted)
    return found[0]


def post(node: Node, request: Request, *, replacing: str = "") -> Deed:
    """An edit keeps the post's ID, and whatever the request does not give.

    `until` is a time, a length such as `3h`, or KEEP. A length counts afresh from each edit.
    """
    _require_board(node)
    with writing.pen(node) as pen:
        old = find(node, replacing) if replacing else None
        if old is None:
            require_room(node)
        form = msgspec.json.encode(_form(node, request, old)).decode()
        notice = Notice(form, *_end(node, request.until, old, pen.stamp))
        id_ = old.post.id if old else secrets.token_hex(8)
        pen.write(events.POSTED, pen.place, other=id_, notice=notice)
    return pen.deed


def made_by(node: Node, deed: Deed) -> Pinned:
    """What `post` has just put up."""
    [event] = deed.values()
    age = Age(0, event.stamp.unix_ms if event.stamp.trusted else None)
    pinned = _pinned(event, age, in_force.phrasebook(node))
    assert pinned is not None  # at no age, nothing has come down
    return pinned


def require_room(node: Node) -> None:
    if len(list_pinned(node)) >= MAX_POSTS:
        raise Refusal("notice.full", limit=MAX_POSTS)


def take_down(node: Node, wanted: str) -> Deed:
    _require_board(node)
    with writing.pen(node) as pen:
        pen.write(events.TAKEN_DOWN, pen.place, other=find(node, wanted).post.id)
    return pen.deed


def note_ages(node: Node) -> None:
    """Call this every few minutes: with no clock, it is how posts grow old across reboots."""
    if node.member.place:
        history = _history(node)
        Ages(node, history).remember(_latest(history))


def _require_board(node: Node) -> None:
    node.require_role("notice.no_board", "hq", "shelter")


def _history(node: Node) -> History:
    """Without a revoked node's part: a thief may have posted an all clear."""
    place, revoked = node.member.place or "", node.roster.revoked
    history = histories.of(node, [place]).items()
    return {name: it for name, it in history if it.place == place and it.node not in revoked}


def _latest(history: History) -> History:
    """The last edit of each post that nobody has taken down, the oldest first."""
    latest: dict[str, tuple[bytes, Event]] = {}
    for name, event in events.standing(history).items():
        if event.other and event.kind in events.OF_A_NOTICEBOARD:
            latest.pop(event.other, None)
            if event.kind == events.POSTED:
                latest[event.other] = name, event
    return dict(latest.values())


def _pinned(event: Event, age: Age, book: Phrasebook) -> Pinned | None:
    """None if its time is up, or it is not a notice that this release can read."""
    notice = event.notice or Notice()
    life_ms, until_ms = notice.life_ms, notice.until_ms
    if life_ms and age.posted_ms is not None:
        # An end that was named by a doubtful clock stands, unless that clock had the wrong day.
        if 0 < until_ms - age.posted_ms < life_ms + 24 * _HOUR_MS:
            life_ms = until_ms - age.posted_ms
        until_ms = age.posted_ms + life_ms
    if life_ms and age.ms >= life_ms:
        return None
    try:
        form = msgspec.json.decode(notice.form, type=Form)
    except (ValueError, RecursionError):
        return None
    if form.kind != "notice" or form.entries or form.lifted:
        return None
    posted, until = clock.if_possible(age.posted_ms), clock.if_possible(until_ms)
    shown = Post(event.other or "", form.template, posted, until, forms.announce(form, book))
    return Pinned(
        shown, form, notice, timedelta(milliseconds=life_ms - age.ms) if life_ms else None
    )


def _form(node: Node, request: Request, old: Pinned | None) -> Form:
    book = in_force.phrasebook(node)
    if any(getattr(request, part) for part in _HQ_ALONE):
        raise Refusal("notice.hq_alone")
    if request.template and forms.find_template(request.template, book) not in templates(book):
        known = ", ".join(templates(book))
        raise Refusal("notice.not_a_notice", template=request.template, known=known)
    # Before HQ's own limits, which are far higher, can name the wrong number.
    _require_short("place", request.place, MAX_PLACE)
    for part, text, translations, limit in (
        ("title", request.title, request.translated_titles, MAX_TITLE),
        ("text", request.text, request.translated_texts, MAX_TEXT),
    ):
        _require_short(part, text, limit)
        for translated in translations.values():
            _require_short(part, translated, limit * _TRANSLATED)
    form = old.form if old else requests.new_form(request, book)
    return requests.apply(node, form, request, book, node.now().latest)


def _require_short(part: str, text: str | None, limit: int) -> None:
    most = MAX_LINES if part == "text" else 1
    if len(typed.field(part, text or "", limit, required=False).splitlines()) > most:
        raise Refusal("notice.too_many_lines", field=phrase(f"field.{part}"), limit=most)


def _end(node: Node, until: str | None, old: Pinned | None, stamp: events.Stamp) -> tuple[int, int]:
    """A notice's `life_ms` and `until_ms`."""
    if until is None and old:
        if old.left and old.notice.until_ms and old.post.until:
            return old.left // timedelta(milliseconds=1), clock.to_unix_ms(old.post.until)
        return old.notice.life_ms, 0
    written = typed.fold(until or "") or f"{DEFAULT_HOURS}h"
    if written in _KEEP_WORDS:
        return 0, 0
    if hours := re.fullmatch("([1-9][0-9]{0,2})(?:h|時間)", written):
        return int(hours[1]) * _HOUR_MS, 0
    now_ms = stamp.unix_ms if stamp.trusted else clock.to_unix_ms(node.now().latest)
    if clock.if_possible(stamp.unix_ms) is None:  # HQ's last word may be days old
        raise Refusal("notice.no_clock", text=until)
    try:
        until_ms = clock.to_unix_ms(times.moment(until or "", clock.to_datetime(now_ms)))
    except Refusal as refusal:
        if refusal.phrase.key == "compose.bad_moment":
            raise Refusal("notice.bad_until", text=until) from refusal
        raise
    return max(1, until_ms - now_ms), until_ms
