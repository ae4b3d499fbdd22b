"""How the town's names are read aloud. Staff's own readings are an entry of the roster."""

import re
from collections.abc import Iterable

from kit.alerts.message import Region
from kit.node.home import Node
from kit.node.membership import roster_entries
from kit.roll import names
from kit.trust.roster import Readings
from kit.words import Refusal, typed

MAX_NAME = 60
# Each change sends the whole list again.
MAX_READINGS = 2000


def known(node: Node, regions: Iterable[Region] = ()) -> dict[str, str]:
    """Staff's readings outrank a message's, and those outrank the town's lists."""
    roster = node.roster
    listed = [
        *((it.name, it.kana) for it in roster.sites),
        *((it.name, it.kana) for it in roster.districts),
        *((it.name, it.kana) for it in regions),
    ]
    return {name: kana for name, kana in listed if kana} | roster.readings


def add(node: Node, name: str, kana: str) -> tuple[str, str]:
    """Or correct it. Returns the name and the reading as they are kept."""
    node.require_role("home.hq_only", "hq")
    name = " ".join(typed.published_field("name", name, MAX_NAME).split())
    reading = names.kana(kana)
    if not re.fullmatch("[ァ-ヶ][ァ-ヶー・ ]*", reading):
        raise Refusal("speech.not_kana", kana=kana)
    with node.transaction():
        readings = _without(node, name) | {name: reading}
        if len(readings) > MAX_READINGS:
            raise Refusal("speech.too_many_readings", limit=MAX_READINGS)
        if readings != node.roster.readings:
            roster_entries.add(node, Readings(readings))
    return name, reading


def remove(node: Node, name: str) -> None:
    node.require_role("home.hq_only", "hq")
    with node.transaction():
        if (readings := _without(node, name)) == node.roster.readings:
            raise Refusal("speech.unknown_reading", name=name)
        roster_entries.add(node, Readings(readings))


def _without(node: Node, name: str) -> dict[str, str]:
    readings = node.roster.readings
    return {it: kana for it, kana in readings.items() if typed.fold(it) != typed.fold(name)}
