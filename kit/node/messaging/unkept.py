"""Verified messages that the disk would not take. The screens, speaker and lamps still tell them.

They are held in this process's memory. No receipt is given for one, so it keeps coming until there
is room, and nothing that writes or hands on may count it as here.
"""

import threading
from collections import defaultdict
from pathlib import Path

from kit.alerts import lifecycle
from kit.alerts.message import Message
from kit.node.home import Node
from kit.node.messaging import in_force, message_store
from kit.node.messaging.in_force import Alert

# The oldest goes first. A broadcast brings again whatever still matters.
MOST_HELD = 1000

_lock = threading.Lock()
_held = defaultdict[Path, dict[str, Message]](dict)  # by home, and then by distribution ID


def hold(node: Node, message: Message) -> None:
    with _lock:
        held = _held[node.home]
        held.pop(message.distribution_id, None)
        held[message.distribution_id] = message
        if len(held) > MOST_HELD:
            del held[next(iter(held))]


def list_alerts(node: Node) -> list[Alert]:
    """Every document, as `in_force.list_alerts` would give it if the disk had taken them all."""
    if not (held := _still_held(node)):
        return in_force.list_alerts(node, everything=True)
    now, book = node.now(), in_force.phrasebook(node)
    every, here = [*held, *message_store.load(node)], in_force.locality_of(node, node.member)
    judged = lifecycle.judge(every, here, now.surely, now.latest)
    return [Alert(**vars(it), book=book) for it in judged if not it.is_echo]


def _still_held(node: Node) -> list[Message]:
    with _lock:
        held = _held[node.home]
        for it in list(held.values()):
            is_dropped = it.prefecture and it.prefecture != _prefecture_id(node)
            if is_dropped or message_store.has(node, it.distribution_id):
                del held[it.distribution_id]
        return list(held.values())


def _prefecture_id(node: Node) -> str:
    return named.id if (named := node.roster.prefecture) else ""
