"""Issuing HQ's rundowns: at each change and each heartbeat, with a standby for whoever fails."""

from collections import defaultdict
from collections.abc import Sequence

from dtn import bundle
from kit.broadcast.carousel import Lane
from kit.node import log
from kit.node.air import heartbeats, selection
from kit.node.air.selection import Wanted
from kit.node.gateway import airings, echoes, rundowns
from kit.node.gateway.echoes import Heard
from kit.node.gateway.rundowns import Rundown
from kit.node.home import Node
from kit.node.membership import roster_entries, succession
from kit.node.messaging import in_force
from kit.node.routing import standby
from kit.node.routing.progress import gateways, standbys
from kit.node.routing.standby import Route
from kit.trust import roster
from kit.trust.roster import Member
from kit.words import phrase

# A gateway that has not answered a rundown, or got all its messages, in this time has failed.
PATIENCE_MS = 5_000
# A standby stays on until it has been needless for so long, since each change makes receivers scan.
STEADY_MS = 60_000


class Dispatcher:
    def __init__(self, hq: Node, standby_names: Sequence[str] = ()) -> None:
        self.hq, self._standby_names = hq, standby_names
        self.wanted: list[Wanted] = []  # in the order to send
        self._issued: rundowns.Own | None = None
        self._stamp: object = None
        self._rundown: Rundown | None = None
        self._heartbeat, self._beat_ms = b"", 0
        self._behind_ms: dict[str, int] = {}  # since when each gateway has owed an answer
        self._needed_ms: dict[str, int] = {}  # when each standby was last needed
        # Steps come many times a second, so what is read is kept until its source changes.
        self._names: dict[str, tuple[str, ...]] = {}
        self._version: object = None
        self._heard: dict[str, Heard] = {}
        self._failed: set[str] = set()  # by their own reports

    @property
    def issued(self) -> rundowns.Own | None:
        """The last rundown, for as long as it may be handed out."""
        return rundowns.if_fresh(self.hq, self._issued)

    def step(self) -> bool:
        """False if there is no gateway, or if another machine has become HQ."""
        hq, now_ms = self.hq, self.hq.read_clock().uptime.ms
        has_any = any(it.role == "gateway" for it in hq.roster.members.values())
        if not has_any or succession.is_superseded(hq):
            self.wanted, self._stamp = [], None
            return False
        if (stamp := selection.stamp(hq)) != self._stamp:
            self._choose()
            self._stamp = stamp
        if not self._heartbeat or now_ms - self._beat_ms >= heartbeats.INTERVAL_MS:
            self._heartbeat, self._beat_ms = bundle.encode(heartbeats.sign(hq)), now_ms
        rundown = Rundown(rundowns.VERSION, self._heartbeat, self._resting(now_ms), self._names)
        if rundown != self._rundown:
            self._issued, self._rundown = rundowns.issue(hq, rundown), rundown
        return True

    def _choose(self) -> None:
        """The roster, which messages are judged by; then the gravest, each one's oldest first."""
        chosen = selection.choose(self.hq)
        texts = [it for story in chosen.stories for it in reversed(story.texts)]
        files = [it for it in chosen if not it.is_text]
        self.wanted = [*chosen.facts, *_gateway_facts(self.hq), *texts, *files]
        names = defaultdict[str, list[str]](list)
        for it in self.wanted:
            names[it.kind].append(it.name)
        self._names = {kind: tuple(each) for kind, each in names.items()}

    def _resting(self, now_ms: int) -> tuple[str, ...]:
        hq = self.hq
        if not (spares := standbys(hq, self._standby_names)):
            return ()
        if (version := hq.version()) != self._version:
            self._heard = echoes.heard(hq)
            self._failed = {it.id for it in gateways(hq) if _reports_failure(hq, it.id)}
            self._version = version
        failing = {it.id for it in gateways(hq) if self._is_behind(it.id, now_ms)} | self._failed
        regular = [self._route(it) for it in gateways(hq) if it not in spares]
        needed = standby.call(regular, list(map(self._route, spares)), failing)
        before = set(self._needed_ms)
        times = self._needed_ms | dict.fromkeys(needed, now_ms)
        self._needed_ms = {it: at for it, at in times.items() if now_ms - at < STEADY_MS}
        for it in spares:
            if (is_called := it.id in self._needed_ms) != (it.id in before):
                key = "gateway.called" if is_called else "gateway.released"
                log.write(hq, phrase(key, gateway=it.name))
        return tuple(it.id for it in spares if it.id not in self._needed_ms)

    def _is_behind(self, gateway_id: str, now_ms: int) -> bool:
        echo, issued = self._heard.get(gateway_id), self.issued
        if echo and issued and echo.order == issued.order and "message" not in echo.lacks:
            self._behind_ms.pop(gateway_id, None)
            return False
        return now_ms - self._behind_ms.setdefault(gateway_id, now_ms) >= PATIENCE_MS

    def _route(self, member: Member) -> Route:
        return Route(member.id, in_force.districts_of(self.hq, member))


def _reports_failure(hq: Node, gateway_id: str) -> bool:
    report = airings.latest(hq, gateway_id)
    states = [report.state, *(it.state for it in report.messages.values())] if report else []
    return any(it in airings.FAILURES for it in states)


def _gateway_facts(hq: Node) -> list[Wanted]:
    members, facts = hq.roster.members, []
    for key, entry in roster_entries.by_key(hq).items():
        fact = entry.fact
        member = members.get(fact.id) if isinstance(fact, Member | roster.Revocation) else None
        if member and member.role == "gateway":
            facts.append(Wanted("fact", key, Lane.BACKGROUND))
    return facts
