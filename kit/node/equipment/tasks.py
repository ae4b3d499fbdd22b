"""What became of each requested task, and since when each device has been there to ask."""

from collections.abc import Sequence
from datetime import datetime

import msgspec

from kit.node import clock, log
from kit.node.clock import Fix
from kit.node.equipment.scenes import Lookout
from kit.node.home import Node
from kit.node.messaging import message_store
from kit.node.settings.devices import Device
from kit.outputs import operations
from kit.outputs.operations import Asked, Outcome, Step
from kit.words import phrase

OPERATIONS = {"lock": operations.LOCK, "light": operations.LIGHT, "fm_receiver": operations.TUNE}
_CONFIGURED = "operated"
# The first that applies speaks for the whole message.
_WORST_FIRST = ("interrupted", "delayed", "running", "waiting")


class Configured(msgspec.Struct, frozen=True):
    operation: str
    since: datetime


def configured(node: Node) -> dict[str, Configured]:
    return node.recall(_CONFIGURED, dict[str, Configured]) or {}


def enlist(node: Node, devices: Sequence[Device]) -> None:
    """These are the devices from now on. A new one takes no request that is already here."""
    old = configured(node)
    wanted = {it.label: OPERATIONS[it.kind] for it in devices if it.kind in OPERATIONS}
    if wanted == {name: it.operation for name, it in old.items()}:
        return
    with node.transaction():
        now, fix = node.now(), node.recall("fix", Fix)
        # By HQ's clock, which dates requests, and to the second, as they are.
        since_ms = clock.to_unix_ms(now.proven)
        since_ms = min(since_ms, fix.carried_to(now.reading)) if fix else since_ms
        since = clock.to_datetime(since_ms).replace(microsecond=0)
        kept = {name: it for name, it in old.items() if wanted.get(name) == it.operation}
        new = {name: Configured(it, since) for name, it in wanted.items() if name not in kept}
        node.remember(_CONFIGURED, kept | new)
        for asked in Lookout(node).look().asked:
            step = asked.step
            for name in (name for name, it in new.items() if it.operation == step.operation):
                is_past = not asked.is_timed or step.moment <= now.latest
                if is_past and asked.is_addressed and of(node, step, name) in (None, "delayed"):
                    record(node, asked, name, "too_early")


def history(node: Node, device: str) -> list[tuple[Step, Outcome]]:
    """In the order in which each came to its outcome."""
    query = "SELECT step, outcome FROM operations WHERE device = ? ORDER BY rowid"
    rows = node.db.execute(query, [device]).fetchall()
    return [(msgspec.json.decode(step, type=Step), outcome) for step, outcome in rows]


def of(node: Node, step: Step, device: str) -> Outcome | None:
    query = "SELECT outcome FROM operations WHERE (distribution_id, position, device) = (?, ?, ?)"
    rows = node.db.execute(query, [step.distribution_id, step.position, device]).fetchall()
    return rows[0][0] if rows else None


def record(node: Node, asked: Asked, device: str, outcome: Outcome) -> None:
    step = asked.step
    row = [step.distribution_id, step.position, device, outcome, msgspec.json.encode(step)]
    with node.transaction():
        node.db.execute("REPLACE INTO operations VALUES (?, ?, ?, ?, ?)", row)
        if outcome != "running":
            log.message(
                node,
                "operation.logged",
                asked.message,
                who=device,
                task=f"{step.operation} {step.object}",
                outcome=phrase(f"operation.{outcome}"),
            )


def outcome(node: Node, distribution_id: str) -> str | None:
    """What became of a message's tasks here, in one word. None if it has none for this node."""
    if not any(it.operations for it in message_store.load(node, [distribution_id])):
        return None
    devices, words = configured(node), list[str]()
    for asked in Lookout(node).look().asked:
        step = asked.step
        if step.distribution_id == distribution_id and asked.is_addressed:
            query = (
                "SELECT device, outcome FROM operations WHERE (distribution_id, position) = (?, ?)"
            )
            found = {
                name: "waiting" for name, it in devices.items() if it.operation == step.operation
            }
            found |= dict(node.db.execute(query, [distribution_id, step.position]).fetchall())
            words += found.values() or ["no_device"]
    had = [it for it in words if it != "no_device"]
    ranked = [*(it for it in _WORST_FIRST if it in had), *(it for it in had if it != "done")]
    word = next(iter([*ranked, *had, *words]), None)
    return "waiting" if word == "running" else word
