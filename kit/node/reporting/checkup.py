"""Taking this node's own vitals."""

import shutil

from kit.devices import battery
from kit.node import settings
from kit.node.air import health
from kit.node.home import Node
from kit.node.reporting import parts
from kit.outputs.vitals import LONGEST_NAME, MOST_DEVICES, USUAL_HOURS, Vitals
from kit.words import Refusal


def measure(node: Node) -> Vitals:
    power = battery.read()
    return Vitals(
        hours=_hours(node),
        reception=health.reception(node),
        battery_percent=power.percent,
        on_battery=power.is_discharging,
        disk_megabytes=shutil.disk_usage(node.home).free // 2**20,
        clock_trusted=node.now().trusted,
        faulty_devices=tuple(it[:LONGEST_NAME] for it in faulty_devices(node)[:MOST_DEVICES]),
    )


def faulty_devices(node: Node) -> list[str]:
    """Short names. Anyone with a stick can read them, so never an address, which may be secret."""
    air = [it.kind for it in health.read(node) if it.is_trouble]
    return [*air, *(it.name for it in parts.list_parts(node) if it.is_trouble)]


def _hours(node: Node) -> int:
    try:
        return settings.load(node.home).answer_back.hours
    except Refusal:  # a slip in the settings must not stop an exchange; `run` names it
        return USUAL_HOURS
