"""HQ's end of the backbone. Its queue is its own store: whatever is wanted, and not yet sent.

A bundle counts as sent once the cluster has it on a majority. One that a gateway still lacks some
time later is sent again, so a gateway that joins late or a cluster that is rebuilt loses nothing.
"""

import asyncio
import sqlite3
from collections import Counter
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from dtn import bundle
from kit.node import failures, log
from kit.node.air import contents, heartbeats
from kit.node.air.selection import Wanted
from kit.node.backbone import subjects
from kit.node.backbone.connection import Duty
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.gateway import echoes
from kit.node.home import Node
from kit.node.messaging import message_store
from kit.node.routing.dispatch import Dispatcher
from kit.words import Refusal, phrase

if TYPE_CHECKING:
    from nats.aio.client import Client
    from nats.aio.msg import Msg

_SENT = "backbone_sent"
_STEP_SECONDS = 0.05
_LOOK_MS = 500  # at what the gateways lack
# Longer than an election. A text is then tried again at once, since doubles do no harm.
_ACK_SECONDS = {subjects.TEXTS: 2.0, subjects.FILES: 60.0}
# Each further try waits twice as long, since the gateway may be refusing it.
_AGAIN_MS, _MOST_DOUBLINGS = 5_000, 7


class Sender:
    """Of one stream's bundles."""

    def __init__(self, dispatcher: Dispatcher, stream: subjects.Stream) -> None:
        self._dispatcher, self._hq, self._stream = dispatcher, dispatcher.hq, stream
        self._is_text = stream is subjects.TEXTS
        self._name = f"{_SENT} {stream.name}"
        self._sent = set(self._hq.recall(self._name, list[str]) or ())
        self._sent_ms: dict[str, int] = {}
        self._tries = Counter[str]()
        self._look_ms = 0

    async def duty(self, hq: Node, client: "Client") -> None:
        while True:
            if (wanted := self.next_due()) is None:
                await asyncio.sleep(_STEP_SECONDS if self._is_text else 10 * _STEP_SECONDS)
            else:
                await self.send(client, wanted)

    def next_due(self) -> Wanted | None:
        own = [it for it in self._dispatcher.wanted if it.is_text == self._is_text]
        if new := next((it for it in own if it.name not in self._sent), None):
            return new
        lacked = self._lacked()
        if again := next((it for it in own if it.name in lacked and self._has_waited(it)), None):
            self._look_ms = 0  # there may be more
        return again

    async def send(self, client: "Client", wanted: Wanted) -> None:
        hq, stream = self._hq, self._stream
        data = self.bytes_of(wanted)
        if len(data) > stream.most_bytes:
            with suppress(sqlite3.OperationalError):
                log.refusal(hq, Refusal("gateway.too_large_to_send", name=wanted.name))
        elif data:
            subject = (subjects.texts if self._is_text else subjects.files)(hq.id)
            await client.jetstream().publish(subject, data, _ACK_SECONDS[stream])
        names = {it.name for it in self._dispatcher.wanted}
        self._tries[wanted.name] += 1
        self._sent = (self._sent | {wanted.name}) & names
        self._sent_ms[wanted.name] = hq.read_clock().uptime.ms
        for gone in self._sent_ms.keys() - names:
            del self._sent_ms[gone], self._tries[gone]
        with suppress(sqlite3.OperationalError):  # then a restart sends it twice
            hq.remember(self._name, sorted(self._sent))

    def bytes_of(self, wanted: Wanted) -> bytes:
        hq = self._hq
        found = contents.bundle_of(hq, wanted)
        if found is None and wanted.message:
            # Signing needs the disk. The rest must go meanwhile, and a gateway will lack this.
            with suppress(sqlite3.OperationalError), hq.transaction():
                found = outbox.sign(hq, Service.MESSAGES, message_store.signed(hq, wanted.message))
        return bundle.encode(found) if found else b""

    def _lacked(self) -> set[str]:
        if (now := self._hq.read_clock().uptime).ms < self._look_ms:
            return set()
        self._look_ms, heard = now.ms + _LOOK_MS, echoes.heard(self._hq)
        fresh = (it for it in heard.values() if now.since(it.at.uptime) < heartbeats.QUIET_MS)
        return {name for it in fresh for names in it.lacks.values() for name in names}

    def _has_waited(self, wanted: Wanted) -> bool:
        if (sent_ms := self._sent_ms.get(wanted.name)) is None:
            return True
        wait_ms = _AGAIN_MS << min(self._tries[wanted.name] - 1, _MOST_DOUBLINGS)
        return self._hq.read_clock().uptime.ms - sent_ms >= wait_ms


def duties(dispatcher: Dispatcher) -> list[Duty]:
    senders = (Sender(dispatcher, it) for it in (subjects.TEXTS, subjects.FILES))
    return [*(it.duty for it in senders), partial(announce, dispatcher)]


async def announce(dispatcher: Dispatcher, hq: Node, client: "Client") -> None:
    async def hear(message: "Msg") -> None:
        try:
            echoes.hear(hq, message.data)
        except Exception as error:
            with suppress(sqlite3.Error):
                log.refusal(hq, failures.explain(error, hq.home).about(phrase("via.backbone")))

    await client.subscribe(subjects.airings("*", hq.id), cb=hear)
    said = None
    while True:
        if (issued := dispatcher.issued) and issued is not said:
            await client.publish(subjects.rundowns(hq.id), (said := issued).signed)
        await asyncio.sleep(2 * _STEP_SECONDS)
