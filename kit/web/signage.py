"""What the signage says, as HTML."""

from datetime import datetime

import jinja2

from kit.alerts.message import JST
from kit.node import ledger, messages, status
from kit.node.home import Node
from kit.words import Language, phrase

# Warnings and advisories. Below this rank, a message takes its turn with the others.
_LAST_PINNED_RANK = 5


def _say(key: str, language: Language, **values: object) -> str:
    return phrase(key, **values).say(language)


def _moment(moment: datetime, language: Language) -> str:
    at = moment.astimezone(JST)
    return _say(
        "signage.moment", language, year=at.year, month=at.month, day=at.day, time=f"{at:%H:%M}"
    )


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("kit.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(say=_say, moment=_moment)


def render_parts(node: Node) -> str:
    """The parts of the page that change."""
    return _render("signage_parts.html", node)


def render_page(node: Node) -> str:
    return _render("signage.html", node)


def _render(template: str, node: Node) -> str:
    alerts = [alert for alert in messages.list_alerts(node, everything=True) if alert.on_screen]
    is_pinned = (
        alerts and alerts[0].state == "in_force" and alerts[0].grade.rank <= _LAST_PINNED_RANK
    )
    now = node.now()
    return _TEMPLATES.get_template(template).render(
        member=node.member,
        town=node.roster.town,
        alerts=alerts,
        pinned=alerts[0] if is_pinned else None,
        present=ledger.count_present(node) if node.member.role == "shelter" else None,
        hq_last_heard=status.hq_last_heard(node),
        time=f"{now.wall.astimezone(JST):%H:%M}",
        clock_trusted=now.trusted,
    )
