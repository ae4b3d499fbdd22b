"""The two ends of LoRa, each joined to its home. Neither knows of the modem."""

import sqlite3
from collections.abc import Callable, Sequence
from contextlib import suppress
from random import SystemRandom

from kit.node.home import Node
from kit.node.places import tallies
from kit.node.reporting import checkup
from kit.node.reporting.lora_office import Office
from kit.outputs.lora.caller import Caller, Heard
from kit.outputs.lora.listener import Listener
from kit.outputs.lora.texts import MAX_CALL_BYTES, Status
from kit.trust.packets import Channel
from kit.words import Refusal

CallsToSend = Callable[[Node], Sequence[bytes]]
Meet = Callable[[Exception], object]

# How often the home is read: soon after it changes, and otherwise for the battery and the disk.
_SOONEST_MS, _LATEST_MS = 2_000, 30_000
_HEARD = "lora_heard"


class NodeEnd:
    def __init__(self, node: Node, air_bps: int, calls_to_send: CallsToSend, meet: Meet) -> None:
        self._node, self._calls_to_send, self._meet = node, calls_to_send, meet
        hq, now_ms = node.roster.members[node.hq_id], node.read_clock().uptime.ms
        channel = Channel(node.credentials.keys.sealing, hq.sealing_key, node.id, is_hq=False)
        self._stored = node.recall(_HEARD, Heard) or Heard()
        self._caller = Caller(channel, self._stored, air_bps, SystemRandom(), now_ms)
        self._looked_ms, self._version = now_ms - _LATEST_MS, 0
        self._calls: Sequence[bytes] = ()

    def step(self, data: bytes) -> list[bytes]:
        """Takes what the modem gave, if anything, and returns what to transmit."""
        node, caller, now_ms = self._node, self._caller, self._node.read_clock().uptime.ms
        caller.receive(data, now_ms)
        since_ms = now_ms - self._looked_ms
        if since_ms >= _LATEST_MS or (
            since_ms >= _SOONEST_MS and node.data_version() != self._version
        ):
            self._looked_ms, self._version = now_ms, node.data_version()
            self._look(now_ms)
        if caller.heard != self._stored:
            self._stored = caller.heard
            with suppress(sqlite3.OperationalError):  # they would only be sent once more
                node.remember(_HEARD, caller.heard)
        return [packet] if (packet := caller.send(now_ms)) else []

    def _look(self, now_ms: int) -> None:
        """Calls and the count are read apart, so that trouble with one never stops the other."""
        node = self._node
        try:
            calls = self._calls_to_send(node)
            self._calls = [it for it in calls if len(it) <= MAX_CALL_BYTES]
            if len(self._calls) < len(calls):
                raise Refusal("lora.call_too_long", most=MAX_CALL_BYTES)
        except Exception as error:
            self._meet(error)
        try:
            heads = tallies.count_present(node) if node.member.place else None
        except Exception as error:
            heads = None
            self._meet(error)
        self._caller.offer(Status(heads, checkup.measure(node)), self._calls, now_ms)


class HqEnd:
    def __init__(self, node: Node, air_bps: int, office: Office) -> None:
        self._node, self._office = node, office
        self._looked_ms = node.read_clock().uptime.ms
        self._listener = Listener(office, air_bps, SystemRandom(), self._looked_ms)

    def step(self, data: bytes) -> list[bytes]:
        now_ms = self._node.read_clock().uptime.ms
        replies = self._listener.receive(data, now_ms)
        if not data and now_ms - self._looked_ms >= _LATEST_MS:
            self._looked_ms = now_ms
            self._office.offer_held_calls()
        return replies
