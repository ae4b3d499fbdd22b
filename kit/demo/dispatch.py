"""HQ's part in a scenario: its messages, each an exercise, on a stage or in the town itself."""

from datetime import datetime, timedelta
from pathlib import Path

from kit import node as api
from kit.demo import steps, telegrams
from kit.node.authoring import issuing, relaying
from kit.node.home import Node
from kit.node.messaging import in_force, message_store
from kit.node.messaging.in_force import Alert
from kit.words import Phrase, Refusal, phrase

_TICK = timedelta(seconds=1)  # what a telegram's time counts in


class Dispatcher:
    """`alert` is a real message, which stands in for the scenario's warning."""

    def __init__(self, hq: Node, alert: Path | None = None) -> None:
        self._hq, self._alert = hq, alert
        self.sent: dict[str, Alert] = {}  # by the scenario's IDs
        self.lifts: dict[str, Alert] = {}
        self._real: set[str] = set()

    def send(self, step: steps.Warn | steps.Send) -> Alert:
        hq = self._hq
        if isinstance(step, steps.Send):
            alert = api.send_draft(hq, api.draft_alert(hq, step.request))
        elif self._alert:
            self._real.add(step.id)
            alert = in_force.alert_of(hq, api.import_alerts(hq, self._alert)[0].message)
        else:
            alert = self._relay(telegrams.warning(self._time(), hq.roster.town.tsunami_regions))
        self.sent[step.id] = alert
        return alert

    def lift(self, name: str) -> Alert | None:
        """None for a real message, which only its own office can lift."""
        hq, message = self._hq, self.sent[name].message
        if name in self._real:
            return None
        # Two orders for one hazard are one document, and are lifted together.
        if (alert := in_force.alert_of(hq, message)).state != "lifted":
            if message.form:
                alert = api.send_draft(hq, api.draft_lift(hq, message.document_id))
            else:
                alert = self._relay(telegrams.lift(self._time(), hq.roster.town.tsunami_regions))
        self.lifts[name] = alert
        return alert

    def _time(self) -> datetime:
        """After the last, however fast the story is played, or it would not replace it."""
        earlier = (it for it in message_store.load(self._hq) if it.office == telegrams.OFFICE)
        # A minute ago, which leaves room for those that follow.
        return max([self._hq.now().wall - 60 * _TICK, *(it.sent + _TICK for it in earlier)])

    def _relay(self, telegram: bytes) -> Alert:
        who = issuing.operator(None)
        [taken] = relaying.relay(self._hq, lambda: telegram, telegrams.OFFICE, "import", who)
        if isinstance(taken, Refusal):
            raise taken
        return in_force.alert_of(self._hq, taken.message)


def title(alert: Alert) -> Phrase:
    return phrase("demo.both", ja=alert.wording("ja").title, en=alert.wording("en").title)
