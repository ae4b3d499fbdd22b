"""Which places have the evacuation orders, by their nodes' receipts."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from kit.node.exchange import deliveries
from kit.node.home import Node
from kit.node.messaging import in_force
from kit.node.messaging.in_force import Alert

Holding = Literal["lacks", "partly", "has"]  # the worst first; partly: only some of its nodes


@dataclass(frozen=True)
class Order:
    alert: Alert
    places: dict[str, Holding]  # those that it is meant for

    @property
    def reached(self) -> int:
        return sum(it == "has" for it in self.places.values())


def list_orders(node: Node) -> list[Order]:
    """Those in force, real ones first; then the lifts, which must get through as surely."""
    alerts = [
        it
        for it in in_force.list_alerts(node, everything=True)
        if it.message.kind == "order" and (it.state == "in_force" or it.on_screen)
    ]
    alerts.sort(key=lambda it: (it.message.is_drill, it.state != "in_force"))
    shelters = deliveries.list_shelters(node) if alerts else []
    members, orders = node.roster.members, []
    for alert in alerts:
        document, signed = alert.message.document_id, defaultdict[str, list[bool]](list)
        for it in shelters:
            if document in (*it.has, *it.lacks):
                signed[members[it.id].place or ""].append(document in it.has)
        orders.append(Order(alert, {place: _holding(it) for place, it in signed.items()}))
    return orders


def _holding(signed: list[bool]) -> Holding:
    return "has" if all(signed) else "partly" if any(signed) else "lacks"
