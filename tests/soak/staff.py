"""HQ's staff, who issue, change and end messages with the command."""

import math
import random

from kit.node import clock
from tests.town import telegram

NOTICE_HOURS = 48


class Staff:
    def __init__(self, hq, calendar, ledger, seed):
        self._hq, self._calendar, self._ledger = hq, calendar, ledger
        self._rng, self._order, self._warning = random.Random(f"staff {seed}"), None, None
        self.sent = 0

    def work(self):
        deeds = (self.notify, self.notify, self.revise, self.cancel, self.order, self.warn)
        self._rng.choice(deeds)()

    def notify(self):
        self._alert(NOTICE_HOURS, "send", "--title", f"お知らせ{self.sent}", "--text", "本文")

    def revise(self):
        for document in self._some_notice():
            self._alert(NOTICE_HOURS, "update", document, "--text", f"本文{self.sent}")

    def cancel(self):
        for document in self._some_notice():
            self._alert(0, "cancel", document, "--reason", "誤り")

    def order(self):
        """Or lift the one that stands."""
        if self._order is None:
            order = ("--template", "evacuate", "--hazard", "flood", "--district", "all")
            self._order = self._alert(math.inf, "send", *order)
        elif self._alert(0, "lift", self._order):
            self._order = None

    def warn(self):
        """Relay a tsunami warning, or its lift."""
        file, now = self._hq.disk.with_suffix(".xml"), clock.to_datetime(self._calendar.now_ms)
        file.write_bytes(telegram({"320": "60" if self._warning else "53"}, now))
        if self._hq.tasuki("alert", "import", file) is not None:
            listed = self._hq.tasuki("alert", "list", "--all", "--json")
            [relayed] = [it for it in listed if it["kind"] == "tsunami"]
            self._note(relayed, 0 if self._warning else math.inf)
            self._warning = not self._warning

    def _some_notice(self):
        up = self._ledger.in_force(self._calendar.hour + 1)
        notices = [it for it in up if self._ledger.messages[it][1] < math.inf]
        return self._rng.sample(notices, min(1, len(notices)))

    def _alert(self, hours, *arguments):
        alert = self._hq.tasuki("alert", *arguments, "--json")
        return alert and self._note(alert, hours)

    def _note(self, alert, hours):
        self.sent += 1
        self._ledger.messages[alert["document_id"]] = alert["revision"], self._calendar.hour + hours
        return alert["document_id"]
