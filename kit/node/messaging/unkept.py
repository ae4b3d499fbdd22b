"""Verified messages that the disk would not take. The screens, speaker and lamps still tell them.

They are held in this process's memory. No receipt is given for one, so it keeps coming until there
is room, and nothing that writes or hands on may count it as here.
"""

import threading
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

from dtn.uptime import Uptime
from kit.alerts.message import Message
from kit.node.clock import Now
from kit.node.home import Node
from kit.node.messaging import in_force, message_store
from kit.node.messaging.in_force import Alert

# The oldest goes first. A broadcast brings again whatever still matters.
MOST_HELD = 1000


@dataclass(frozen=True)
class _Held:
    message: Message
    since: Uptime


_lock = threading.Lock()
_arrivals = count(2**62)  # after all that are stored, or a second copy would be told as news
_held = defaultdict[Path, dict[str, _Held]](dict)  # by home, and then by distribution ID


def hold(node: Node, message: Message) -> None:
    with _lock:
        held = _held[node.home]
        new = _Held(replace(message, arrival=next(_arrivals)), node.read_clock().uptime)
        held[message.distribution_id] = held.pop(message.distribution_id, new)
        if len(held) > MOST_HELD:
            del held[next(iter(held))]


def list_alerts(node: Node) -> list[Alert]:
    """Every document, as `in_force.list_alerts` would give it if the disk had taken them all."""
    if not (held := _still_held(node)):
        return in_force.list_alerts(node, everything=True)
    return in_force.with_more(node, [it.message for it in held], _latest(node.now(), held))


def _latest(now: Now, held: list[_Held]) -> datetime:
    """The disk takes no word on the time either, and a slow clock must hold no message back."""
    if now.trusted:
        return now.latest
    told = (
        it.message.issued + timedelta(milliseconds=now.reading.uptime.since(it.since))
        for it in held
    )
    return max(now.latest, *told)


def _still_held(node: Node) -> list[_Held]:
    with _lock:
        held = _held[node.home]
        for it in [each.message for each in held.values()]:
            is_dropped = it.prefecture and it.prefecture != _prefecture_id(node)
            if is_dropped or message_store.has(node, it.distribution_id):
                del held[it.distribution_id]
        return list(held.values())


def _prefecture_id(node: Node) -> str:
    return named.id if (named := node.roster.prefecture) else ""
