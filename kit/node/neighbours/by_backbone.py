"""Letters on the backbone.

Nothing here is stored, and nothing trusts the stream to keep what it was given: an HQ writes when
its list changes, answers with what it holds, and says again whatever has had no answer.
"""

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeVar

from kit.node import log
from kit.node.backbone import connection, subjects
from kit.node.home import Node, open_home
from kit.node.membership import succession
from kit.node.neighbours import away, hosting, letters, towns
from kit.node.neighbours.hosting import GuestList
from kit.node.neighbours.letters import Digests
from kit.node.rolls import directory, scrubbing
from kit.trust.introductions import Party
from kit.words import Refusal

if TYPE_CHECKING:
    from nats.aio.client import Client

_LOOK_SECONDS = 2.0
_REPEAT_SECONDS = 600.0
_LETTERS_AT_ONCE = 32
# Going through a city's roll must leave the core to other work nearly all the time.
_REST_PER_WORK = 20
_LONGEST_REST_SECONDS = 10.0  # the time may have gone in waiting for the lock
_HEADER_BYTES = 1024  # room for whatever the client adds

_T = TypeVar("_T")


@dataclass
class _Told:
    """One neighbour, on this connection."""

    has: Digests  # what it has been sent, or has said that it holds
    holds: Digests | None = None  # what we last said that we hold. None if a letter is owed anyway
    is_whole: bool = True


class Correspondence:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._told: dict[str, _Told] = {}
        self._lists: dict[str, GuestList] = {}
        self._mark: object = None

    def due(self) -> list[tuple[str, bytes]]:
        """Each letter, with its reader's ID. If one cannot be sent, begin another of these."""
        node = self._node
        if not hosting.is_able(node):
            self._told.clear()
            return []
        if self._mark == hosting.mark(node) and not any(map(self._is_owed, self._lists)):
            return []
        self._list()  # the slow part, so that a warning seldom waits for the lock
        with node.transaction():
            self._list()
            owed = [it for hq, it in towns.agreed(node).items() if self._is_owed(hq)]
            return [(reader.id, letter) for reader in owed for letter in self._write(reader)]

    def take(self, received: Iterable[bytes]) -> None:
        node, senders = self._node, towns.agreed(self._node)
        with node.transaction():
            for data in received:
                try:
                    sender, letter = letters.unseal(node, data, senders)
                except Refusal as refusal:  # a neighbour says it again, once it can be read
                    log.refusal(node, refusal)
                    continue
                if away.take(node, sender.id, letter) and letter.head.is_greeting:
                    self._go_by_their_word(sender.id)
        directory.publish(node, at_once=False)
        scrubbing.scrub(node)

    def repeat(self) -> None:
        self._mark = None
        for hq in self._told:
            self._go_by_their_word(hq)

    def _list(self) -> None:
        if self._mark != (mark := hosting.mark(self._node)):
            self._mark, self._lists = mark, hosting.lists(self._node)
            self._told = {hq: it for hq, it in self._told.items() if hq in self._lists}

    def _go_by_their_word(self, hq: str) -> None:
        if hq in self._told:
            head = away.heard(self._node, hq).head
            self._told[hq] = _Told(head.holds if head else {})

    def _is_owed(self, hq: str) -> bool:
        return self._told.get(hq) != self._everything(hq)

    def _everything(self, hq: str) -> _Told:
        listed = self._lists[hq]
        return _Told(listed.digests, away.heard(self._node, hq).holds, listed.is_whole)

    def _write(self, reader: Party) -> list[bytes]:
        node, listed, told = self._node, self._lists[reader.id], self._told.get(reader.id)
        # A greeting has every part: what we last heard may be from before either was restored.
        parts = [it for it in listed.parts if not told or told.has.get(it) != listed.digests[it]]
        written = hosting.write(node, reader, listed, parts, greets=told is None)
        self._told[reader.id] = self._everything(reader.id)
        if all(len(it) + _HEADER_BYTES <= subjects.GUESTS.most_bytes for it in written):
            return written
        log.refusal(node, Refusal("neighbour.too_large", town=reader.name))
        return hosting.write(node, reader, listed, ())


class _Clerk:
    """Keeps a correspondence in a thread, with its own connection to the home.

    A city's list is slow, scrubbing waits for every reader, and warnings go on the duties' thread.
    """

    def __init__(self, node: Node) -> None:
        self._open = partial(open_home, node.home, read_clock=node.read_clock)
        self._thread, self._held = ThreadPoolExecutor(1), ExitStack()

    async def do(self, work: Callable[[Correspondence], _T]) -> _T:
        return await asyncio.wrap_future(self._thread.submit(lambda: work(self._correspondence)))

    def close(self) -> None:
        self._thread.submit(self._held.close)
        self._thread.shutdown(wait=False)

    @cached_property
    def _correspondence(self) -> Correspondence:
        return Correspondence(self._held.enter_context(self._open()))


async def duty(node: Node, client: "Client") -> None:
    while node.is_hq:
        with closing(_Clerk(node)) as clerk:
            while _takes_part(node):
                await _correspond(node, client, clerk)
                await clerk.do(Correspondence.repeat)
        while not _takes_part(node):
            await asyncio.sleep(_LOOK_SECONDS)


def _takes_part(node: Node) -> bool:
    """An HQ that has been replaced leaves the letters in the stream for its successor."""
    return bool(towns.agreed(node)) and not succession.is_superseded(node)


async def _correspond(node: Node, client: "Client", clerk: _Clerk) -> None:
    """For one spell. The next makes the consumer again, should the stream have been lost."""
    clock, stream = asyncio.get_running_loop().time, client.jetstream()
    inbox = await connection.pull(client, node, subjects.GUESTS, subjects.guests("*", node.id))
    ends_at, rests_until = clock() + _REPEAT_SECONDS, 0.0
    while clock() < ends_at and _takes_part(node):
        if (began := clock()) >= rests_until:
            due = await clerk.do(Correspondence.due)
            rests_until = began + min((clock() - began) * _REST_PER_WORK, _LONGEST_REST_SECONDS)
            for reader, letter in due:
                await stream.publish(subjects.guests(node.id, reader), letter)
        try:
            received = await inbox.fetch(_LETTERS_AT_ONCE, _LOOK_SECONDS)
        except TimeoutError:
            continue
        await clerk.do(partial(Correspondence.take, received=[it.data for it in received]))
        for it in received:
            await it.ack()
    await inbox.unsubscribe()
