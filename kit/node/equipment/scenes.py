"""All that the devices follow, read from the home once for them all."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache

from kit.alerts import xmlfile
from kit.alerts.lalert import additions
from kit.alerts.locality import Audience
from kit.node.air import signals
from kit.node.gateway import homes
from kit.node.home import Node
from kit.node.messaging import in_force, message_store, unkept
from kit.node.messaging.in_force import Alert
from kit.node.sound import history
from kit.outputs import operations, rousing
from kit.outputs.operations import Asked
from kit.outputs.rousing import Call


@dataclass(frozen=True)
class Scene:
    alerts: list[Alert]  # every document, the gravest first
    calls: list[Call]
    asked: list[Asked]  # in the order in which they are to be done
    signal: datetime | None  # when an emergency warning signal began that nothing explains
    silenced: int


class Lookout:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._is_relayed = lru_cache(maxsize=None)(self._names_a_source)
        self._calls: dict[object, Call] = {}

    def look(self) -> Scene:
        node = self._node
        # Before the alerts: a request that came between the two would seem to be superseded.
        requests = [it for it in message_store.load(node) if it.operations]
        if requests and homes.is_shared(node):  # its devices are no one town's
            requests = []
        alerts = unkept.list_alerts(node)
        states = {it.message.distribution_id: it.state for it in alerts}
        member = node.member
        # HQ and a ferry show what is for anyone in the town, but their own doors are not anyone's.
        own = Audience(in_force.districts_of(node, member), frozenset({member.id, *member.groups}))
        here = replace(message_store.town_locality(node), audience=own)
        asked = [
            it
            for message in requests
            for it in operations.read(
                message,
                states.get(message.distribution_id),
                here,
                is_relayed=self._is_relayed(message.distribution_id),
            )
        ]
        return Scene(
            alerts,
            self._calls_of([it for it in alerts if it.state == "in_force"]),
            sorted(
                asked, key=lambda it: (it.step.moment, it.step.distribution_id, it.step.position)
            ),
            signals.unexplained(node, alerts),
            node.recall(history.SILENCED, int) or 0,
        )

    def _calls_of(self, alerts: list[Alert]) -> list[Call]:
        """Each is worked out once, since an idle node looks every few seconds."""
        node, known = self._node, self._calls
        here = in_force.locality_of(node, node.member)
        keyed = {(it.message.distribution_id, it.grade, it.regions): it for it in alerts}
        self._calls = {
            key: known.get(key) or rousing.call(it, in_force.document_of(node, it.message), here)
            for key, it in keyed.items()
        }
        return list(self._calls.values())

    def _names_a_source(self, distribution_id: str) -> bool:
        """HQ adds one to all that it passes on, and no file that it is given can take that off."""
        query = "SELECT verified FROM messages WHERE distribution_id = ?"
        [(verified,)] = self._node.db.execute(query, [distribution_id])
        return any(additions.ours(it, "Source") is not None for it in xmlfile.parse(verified))
