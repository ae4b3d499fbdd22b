"""Why a node must not restart just now."""

from datetime import datetime, timedelta

from kit.alerts.grades import GRADES
from kit.alerts.standing import Standing
from kit.node import settings
from kit.node.air import signals
from kit.node.home import Node
from kit.node.messaging import in_force, unkept
from kit.node.settings import devices
from kit.words import Refusal

# Warnings, orders and the tsunami advisory. An advisory of dry air or waves can last for weeks.
_LAST_HOLDING_RANK = 4
# Longer than a restart and going back can take together.
_IMMINENT = timedelta(minutes=10)
# The all-clear is still being read out, and a tsunami warning follows an early warning's end.
_AFTERMATH = timedelta(minutes=10)


def is_warned(node: Node) -> bool:
    """A drill counts, since people are acting on it, and so does a signal that nobody signed."""
    # A restart loses a warning that the disk refused, and brings back one whose lift it refused.
    alerts = [*in_force.live_alerts(node), *(it for it in unkept.list_alerts(node) if it.is_live)]
    soon = node.now().latest + _IMMINENT
    return signals.unexplained(node, alerts) is not None or any(
        _is_grave(it) and (it.state == "in_force" or it.start is None or it.start <= soon)
        for it in alerts
    )


def reason(node: Node) -> str:
    """Empty if there is none."""
    if is_warned(node):
        return "warning"
    now = node.now().latest
    if any(_has_just_ended(it, now) for it in unkept.list_alerts(node)):
        return "aftermath"
    try:
        devices.check(settings.load(node.home).devices)
    except Refusal:  # edited since `run` read it: then neither release would start
        return "own_settings"
    return ""


def _is_grave(alert: Standing) -> bool:
    return min(alert.grade.rank, GRADES[alert.grade.name].rank) <= _LAST_HOLDING_RANK


def _has_just_ended(alert: Standing, now: datetime) -> bool:
    if alert.state == "expired":
        return bool(alert.end and _is_grave(alert) and abs(now - alert.end) < _AFTERMATH)
    is_announced = alert.state in ("lifted", "cancelled") and alert.on_screen
    return is_announced and abs(now - alert.message.sent) < _AFTERMATH
