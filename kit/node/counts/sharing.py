"""HQ's duty on the backbone: it publishes its own counts, and takes the other towns'."""

import asyncio
import itertools
import sqlite3
import threading
import time
from contextlib import suppress
from datetime import datetime, timedelta
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from kit.node import clock, log
from kit.node.backbone import connection, subjects, tickets
from kit.node.counts import own, shelf, summaries
from kit.node.counts.shelf import Kept, Tray
from kit.node.counts.summaries import Summary
from kit.node.home import Node, open_home
from kit.node.membership import succession
from kit.node.places.situation import Watch
from kit.words import Refusal, phrase

if TYPE_CHECKING:
    from nats.aio.client import Client

    from kit.node.backbone.streams import Source

ROUND_SECONDS = 2.0
# So that silence means that a town is cut off, and not that nothing has changed.
REPEAT_AFTER = timedelta(minutes=5)
# The stream keeps only each town's latest, so a town that reads less often has less to read.
_ROUNDS_BETWEEN_A_TOWNS_READINGS = 5
# While rolls pour in, counting them takes a tenth of the time at most.
_REST_PER_SECOND = 9
_BATCH, _MOST_BATCHES, _FETCH_SECONDS = 32, 8, 0.25
_READ_IN = "counts_read_in"

# A first look reads every event, so each outlives its connection, as a cancelled count may too.
_watches = WeakKeyDictionary[Node, tuple[Watch, "threading.Lock"]]()


async def duty(node: Node, client: "Client") -> None:
    if _is_replaced(node):  # nor may it read: what it took, its successor would not be given
        return
    source, publisher, reader = await _subscribe(node, client), Publisher(node), Reader(node)
    try:
        for number in itertools.count():
            # Reading comes first, lest a lost HQ that wakes write over its successor's counts.
            if shelf.is_prefecture(node) or number % _ROUNDS_BETWEEN_A_TOWNS_READINGS == 0:
                await _read(source, reader)
            if _is_replaced(node):
                return
            if data := await publisher.next(at_once=reader.pop_echo()):
                await client.jetstream().publish(subjects.counts(node.id), data)
            reader.tray.write_if_due()
            await asyncio.sleep(ROUND_SECONDS)
    finally:
        with suppress(sqlite3.Error):  # it must not hide why the duty ended
            reader.tray.write()


class Publisher:
    """Says when there is a summary to send. If sending fails, begin again with a new one."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._watch, self._counting = _watches.setdefault(node, (Watch(), threading.Lock()))
        self._mark: object = None
        self._figures: object = None
        self._repeat_ms, self._rests_until = 0, 0.0

    async def next(self, *, at_once: bool = False) -> bytes | None:
        node = self._node
        uptime_ms, mark = node.read_clock().uptime.ms, own.mark(node)
        is_due = at_once or uptime_ms >= self._repeat_ms
        if not is_due and (mark == self._mark or time.monotonic() < self._rests_until):
            return None
        began = time.monotonic()
        summary = await asyncio.to_thread(self._count)
        if self._mark is not None:  # the first count may read every event
            self._rests_until = time.monotonic() + (time.monotonic() - began) * _REST_PER_SECOND
        self._mark, ticket = mark, tickets.held(node)
        if ticket is None or not (is_due or summary.figures != self._figures):
            return None
        self._figures = summary.figures
        self._repeat_ms = uptime_ms + REPEAT_AFTER // timedelta(milliseconds=1)
        try:
            key = node.credentials.keys.signing
            return summaries.encode(own.numbered(node, summary), ticket.certificate_pem, key)
        except Refusal as refused:
            log.refusal(node, refused)
            return None

    def _count(self) -> Summary:
        """In a thread, since warnings travel on the duties' own."""
        with self._counting, open_home(self._node.home, read_clock=self._node.read_clock) as node:
            return own.summarise(node, self._watch.look(node))


class Reader:
    def __init__(self, node: Node) -> None:
        self._node, self.tray = node, Tray(node)
        self._refused: set[tuple[str, str]] = set()
        self._has_echo = False

    def take(self, subject: str, data: bytes, stored: datetime) -> None:
        """`stored` is when the backbone was given it, by a server's clock."""
        sender = subjects.sender_of(subject)
        try:
            self._take(sender, data, stored)
        except Refusal as refused:
            # Once, or another town's fault would wear out this card.
            if (fault := (sender, refused.phrase.key)) not in self._refused:
                self._refused.add(fault)
                told = Refusal("counts.refused", sender=sender, cause=refused.phrase)
                log.refusal(self._node, told)

    def pop_echo(self) -> bool:
        """Whether the backbone had later counts of ours than this card knew of."""
        had, self._has_echo = self._has_echo, False
        return had

    def _take(self, sender: str, data: bytes, stored: datetime) -> None:
        node, unchecked = self._node, summaries.unwrap(data)
        party = tickets.proved(node, unchecked.certificate_pem)
        if party.id != sender or party.role != "hq":
            raise Refusal("counts.not_theirs")
        summary, now = summaries.check(unchecked, party.key), node.read_clock()
        if sender != node.id:
            waited_ms = _waited_ms(summary.unix_ms, clock.to_unix_ms(stored), now.unix_ms)
            self.tray.put(Kept(party.id, party.name, party.area, summary, now, waited_ms))
        elif own.note_echo(node, summary.order):
            self._has_echo = True
            if own.is_outranked(node):
                log.write(node, phrase("counts.outranked"))


def _is_replaced(node: Node) -> bool:
    return succession.is_superseded(node) or own.is_outranked(node)


async def _subscribe(node: Node, client: "Client") -> "Source":
    """From the first after each boot or restore, since the card may lack what was acknowledged."""
    life = f"{node.read_clock().uptime.boot} {node.roster.epoch}"
    is_new_life = node.recall(_READ_IN, str) != life
    source = await connection.pull(client, node, subjects.COUNTS, afresh=is_new_life)
    if is_new_life:
        node.remember(_READ_IN, life)
    return source


async def _read(source: "Source", reader: Reader) -> None:
    for _ in range(_MOST_BATCHES):
        try:
            messages = await source.fetch(_BATCH, _FETCH_SECONDS)
        except TimeoutError:
            return
        for it in messages:
            reader.take(it.subject, it.data, it.metadata.timestamp)
            await asyncio.sleep(0)
        reader.tray.write_if_due()
        for it in messages:
            await it.ack()
        if len(messages) < _BATCH:
            return


def _waited_ms(sent_ms: int, stored_ms: int, now_ms: int) -> int:
    """By the server's clock, unless the town's and ours agree against it."""
    is_agreed = abs(now_ms - sent_ms) <= clock.AGREEMENT_MS
    is_server_wrong = stored_ms > now_ms + clock.AGREEMENT_MS or (
        is_agreed and stored_ms < now_ms - clock.AGREEMENT_MS
    )
    return max(0, now_ms - (sent_ms if is_server_wrong else stored_ms))
