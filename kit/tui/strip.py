"""What is always in sight at a check-in desk: the gravest message, the count, HQ and the ferry."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.containers import VerticalGroup
from textual.widgets import Static

from kit.alerts import grades
from kit.node import labels, timekeeping
from kit.node.air import health, signals
from kit.node.exchange import activity, deliveries
from kit.node.home import Node
from kit.node.messaging import in_force
from kit.node.messaging.in_force import Alert
from kit.node.places import supplies, tallies
from kit.node.reporting import node_health, parts, reports
from kit.node.sound import history
from kit.tui.base import plain
from kit.tui.drill_line import DrillLine
from kit.words import Language, Phrase, phrase

_MOST_VISITS = 3


def ferry_news(node: Node) -> list[Phrase]:
    visits = activity.read(node.home)
    if visits is None:
        return [phrase("desk.not_running")]
    # A link that is up and done needs nobody's attention. A stick does.
    here = (it for it in visits if it.present)
    telling = [it for it in here if it.carrier == "stick" or it.phase != "done" or it.trouble]
    return [visit.line for visit in telling[:_MOST_VISITS]]


def air_news(node: Node, alerts: Sequence[Alert]) -> tuple[list[Phrase], list[Phrase]]:
    """A word for each part of the broadcast that works, and a line for each trouble."""
    air, since = health.read(node), signals.unexplained(node, alerts)
    well = {it.kind for it in air if it.state == "well"}
    words = [phrase(f"air.desk_{kind}") for kind in ("tuner", "output") if kind in well]
    # While one channel brings HQ, another's silence is for the installer, in `status`.
    troubles = {it.kind: it.line for it in air if it.is_trouble and it.kind not in well}
    return words, [*([signals.announce(since)] if since else []), *troubles.values()]


def device_news(node: Node) -> list[Phrase]:
    """What is sounding, and in one line what is faulty."""
    playing = [it for it in history.list_plays(node)[:1] if it.outcome == "playing"]
    said = [phrase("sound.desk_playing") for _ in playing]
    if len(faulty := [it for it in parts.list_parts(node) if it.is_trouble]) > 1:
        names = node_health.joined(
            [node_health.named("device", it.name) for it in faulty], "health.and"
        )
        return [*said, phrase("sound.desk_faulty", names=names)]
    return [*said, *(it.line for it in faulty)]


class Strip(VerticalGroup):
    def __init__(self, node: Node, language: Language) -> None:
        super().__init__()
        self._node, self._language = node, language
        self._counts: list[Phrase] = []
        self._gravest: str | None = None

    def compose(self) -> ComposeResult:
        yield Static(id="gravest")
        yield DrillLine(self._node, self._language)
        for name in ("title", "trouble", "ferry"):
            yield Static(id=name)

    def recount(self) -> None:
        node = self._node
        if node.is_hq:
            self._counts = [phrase("desk.in_town", count=tallies.count_present(node))]
            return
        own = tallies.own(node)
        self._counts = [phrase("desk.present", count=labels.crowd(own))]
        if own.unnamed:
            self._counts.append(phrase("desk.unnamed", count=own.unnamed))
        if answers := sum(bool(it.verdict) and not it.met for it in supplies.list_supplies(node)):
            self._counts.append(phrase("desk.answers", count=answers))

    def show(self) -> None:
        node, facts = self._node, self._counts[:1]
        alerts = in_force.list_alerts(node)
        on_air, troubles = air_news(node, alerts)
        self._show_gravest(alerts)
        self.query_one(DrillLine).show()
        if not node.is_hq:
            age = labels.age(timekeeping.hq_last_heard(node), node.now().latest, self._language)
            facts.append(phrase("desk.hq_age", age=age))
        facts += on_air
        facts += [phrase("desk.waiting", count=deliveries.count_waiting(node)), *self._counts[1:]]
        said = [it.say(self._language) for it in facts]
        self.query_one("#title", Static).update(plain(" | ".join([node.member.name, *said])))
        revoked = [phrase("home.is_revoked")] if node.id in node.roster.revoked else []
        self._say(
            "#trouble", [*troubles, *device_news(node), *revoked, *reports.clone_warnings(node)]
        )
        self._say("#ferry", ferry_news(node))

    def _show_gravest(self, alerts: Sequence[Alert]) -> None:
        line = self.query_one("#gravest", Static)
        if not alerts:
            self._gravest = ""
            line.set_classes("")
            line.update(plain(phrase("alert.none").say(self._language)))
            return
        title = alerts[0].wording(self._language).title
        if self._gravest not in (None, title):
            self.app.bell()  # a volunteer is looking at the queue
        self._gravest = title
        grade = alerts[0].grade
        line.set_classes(f"level-{grades.colour(grade) if grades.is_warning(grade) else 1}")
        line.update(plain(f"{title}  (+{len(alerts) - 1})" if alerts[1:] else title))

    def _say(self, selector: str, lines: list[Phrase]) -> None:
        place = self.query_one(selector, Static)
        place.update(plain(it.say(self._language) for it in lines))
        place.display = bool(lines)
