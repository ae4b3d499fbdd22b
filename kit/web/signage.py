"""What the signage says, as HTML."""

from dataclasses import dataclass

from kit.alerts import grades, wording
from kit.alerts.attachments import PICTURES
from kit.alerts.message import JST, Attachment, Wording
from kit.alerts.phrasebook import LANGUAGES
from kit.node import attachments, in_force, tallies, timekeeping
from kit.node.home import Node
from kit.node.in_force import Alert
from kit.web import pages


@dataclass(frozen=True)
class _Card:
    alert: Alert
    ja: Wording
    en: Wording
    others: list[Wording]
    is_warning: bool
    tone: str
    wider: str  # JMA's own headline, which speaks of other places too
    pictures: list[Attachment]


def render_parts(node: Node) -> str:
    """The parts of the page that change."""
    return _render("signage_parts.html", node)


def render_page(node: Node, *, phones: bool) -> str:
    return _render("signage.html", node, phones=phones)


def on_screen(node: Node) -> list[Alert]:
    return [alert for alert in in_force.list_alerts(node, everything=True) if alert.on_screen]


def _render(template: str, node: Node, **more: object) -> str:
    cards = [_card(node, alert) for alert in on_screen(node)]
    now = node.now()
    return pages.render(
        template,
        **more,
        member=node.member,
        town=node.roster.town,
        book=in_force.phrasebook(node),
        cards=cards,
        pinned=cards[0] if cards and cards[0].is_warning else None,
        present=tallies.count_present(node) if node.member.role == "shelter" else None,
        hq_last_heard=timekeeping.hq_last_heard(node),
        time=f"{now.wall.astimezone(JST):%H:%M}",
        clock_trusted=now.trusted,
    )


def _card(node: Node, alert: Alert) -> _Card:
    said = {
        language: wording.unmarked(alert, wording.Voice(alert.book, language))
        for language in LANGUAGES
    }
    ja, en = said.pop("ja"), said.pop("en")
    grade, message = alert.grade, alert.message
    is_warning = alert.state == "in_force" and grades.is_warning(grade)
    is_jmas = bool(message.series) and wording.is_fixed(alert.grade, alert.book)
    return _Card(
        alert=alert,
        ja=ja,
        en=en,
        others=[it for it in said.values() if it.text],
        is_warning=is_warning,
        tone=f"level-{grades.colour(grade)}" if is_warning else alert.state,
        wider=wording.without_orders(message.headline) if is_jmas and is_warning else "",
        pictures=[
            it
            for it in message.attachments
            if it.media_type in PICTURES and attachments.has(node, it)
        ],
    )
