"""What HQ does with what comes by LoRa. None of it touches the roll."""

import sqlite3
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import msgspec

from kit.node import clock, failures, log
from kit.node.home import Node
from kit.outputs.lora.texts import Status
from kit.trust.packets import Channel
from kit.words import Phrase, Tell, phrase

TakeCall = Callable[[Node, str, bytes], object]

ROLES = ("shelter", "receiver")
_MOST_HELD = 200  # from one node, which may be in a thief's hands
_HELD_FOR_MS = 3 * 24 * 60 * 60_000  # and then only the log has it


@dataclass(frozen=True)
class Heard:
    at_ms: int
    status: Status


@dataclass(frozen=True)
class HeadCount:
    heads: int
    at: datetime


class Office:
    def __init__(self, node: Node, take_call: TakeCall, tell: Tell) -> None:
        self._node, self._take_call, self._tell = node, take_call, tell

    @property
    def epoch(self) -> int:
        return self._node.roster.epoch

    def channel(self, node_id: str) -> Channel | None:
        member = self._node.roster.members.get(node_id)
        if member is None or member.role not in ROLES:
            return None
        return Channel(self._node.credentials.keys.sealing, member.sealing_key, node_id, is_hq=True)

    def keep_status(self, node_id: str, status: Status) -> bool:
        node = self._node
        if node_id in node.roster.revoked:
            return False
        now_ms, incident = node.read_clock().unix_ms, node.roster.incident.id
        row = [node_id, now_ms, incident, msgspec.json.encode(status)]
        node.db.execute("REPLACE INTO lora_news VALUES (?, ?, ?, ?)", row)
        return True

    def keep_call(self, node_id: str, data: bytes) -> bool:
        """One that cannot be taken is held and shown, for it may be a person in danger."""
        node = self._node
        if (cause := self._offer(node_id, data)) is None:
            return True
        rows = node.db.execute("SELECT data FROM lora_held_calls WHERE node = ?", [node_id])
        if data in (held := {it for (it,) in rows}):
            return True
        if len(held) >= _MOST_HELD:
            return False
        name = node.roster.members[node_id].name
        self._tell(said := phrase("lora.call_held", name=name, node=node_id, cause=cause))
        with node.transaction():
            row = [node_id, data, node.read_clock().unix_ms]
            node.db.execute("INSERT INTO lora_held_calls VALUES (?, ?, ?)", row)
            log.write(node, said)
        return True

    def offer_held_calls(self) -> None:
        """What they lacked may have come since."""
        node = self._node
        for node_id, data, heard_ms in node.db.execute("SELECT * FROM lora_held_calls").fetchall():
            if self._offer(node_id, data) is None or heard_ms < _oldest_held_ms(node):
                with suppress(sqlite3.OperationalError):
                    query = "DELETE FROM lora_held_calls WHERE node = ? AND data = ?"
                    node.db.execute(query, [node_id, data])

    def _offer(self, node_id: str, data: bytes) -> Phrase | None:
        """Why not, if it was not taken."""
        if node_id in self._node.roster.revoked:
            return phrase("lora.revoked")
        try:
            with self._node.transaction():
                self._take_call(self._node, node_id, data)
        except Exception as error:  # even a bug must not lose it
            return failures.explain(error, self._node.home).phrase
        return None


def latest(node: Node) -> dict[str, Heard]:
    """By node. A head count from an earlier incident is left out."""
    heard = {}
    for sender, heard_ms, incident, body in node.db.execute("SELECT * FROM lora_news").fetchall():
        status = msgspec.json.decode(body, type=Status)
        is_current = incident == node.roster.incident.id
        heard[sender] = Heard(heard_ms, status if is_current else Status(None, status.vitals))
    return heard


def head_counts(node: Node) -> dict[str, HeadCount]:
    """By place, from whichever of its nodes spoke last."""
    places = {it.id: it.place for it in node.roster.in_service()}
    return {
        place: HeadCount(it.status.heads, clock.to_datetime(it.at_ms))
        for sender, it in sorted(latest(node).items(), key=lambda item: item[1].at_ms)
        if (place := places.get(sender)) and it.status.heads is not None
    }


def held_calls(node: Node) -> dict[str, int]:
    """How many, by node."""
    query = "SELECT node, count(*) FROM lora_held_calls WHERE heard_ms >= ? GROUP BY node"
    return dict(node.db.execute(query, [_oldest_held_ms(node)]).fetchall())


def _oldest_held_ms(node: Node) -> int:
    return node.read_clock().unix_ms - _HELD_FOR_MS
