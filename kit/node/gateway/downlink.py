"""A gateway's end of the backbone. Nothing is acknowledged before it is on the disk."""

import asyncio
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from kit.node import database, failures, log
from kit.node.backbone import connection, subjects
from kit.node.backbone.connection import Duty
from kit.node.exchange import inbox
from kit.node.gateway import echoes, rundowns
from kit.node.gateway.backlog import Backlog
from kit.node.gateway.bookmarks import Bookmark
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.node.membership import introducing
from kit.words import phrase

if TYPE_CHECKING:
    from nats.aio.client import Client
    from nats.aio.msg import Msg

    from kit.node.backbone.streams import Source

_TEXTS_AT_ONCE = 32
# A request that was with a leader which has died is answered by nobody.
_FETCH_SECONDS = 1.0
_ECHO_SECONDS = 0.5
_RETRY_SECONDS = 5.0
# Every other town waits meanwhile.
_LOCK_WAIT_SECONDS = 1.0


def duties(towns: Towns, backlog: Backlog) -> list[Duty]:
    # Each connection sets up texts first, or on a slow line their requests time out behind a file.
    has_texts = asyncio.Event()
    return [
        partial(_read_texts, towns, backlog, has_texts),
        partial(_read_files, towns, has_texts),
        partial(_answer, towns),
    ]


def take(town: Node, data: bytes) -> None:
    """What came under this town's subject. The inbox refuses any other town's."""
    inbox.take(town, rundowns.decoded(data), sparing_room=True, via="backbone")


async def _read_texts(
    towns: Towns, backlog: Backlog, has_texts: asyncio.Event, gateway: Node, client: "Client"
) -> None:
    has_texts.clear()
    backlog.begin()
    stream = await client.jetstream().stream_info(subjects.TEXTS.name)
    bookmark = Bookmark(gateway, str(stream.created), stream.state.last_seq)
    pull = await connection.pull(client, gateway, subjects.TEXTS, after=bookmark.through)
    if not ((info := await pull.consumer_info()).num_pending or info.num_ack_pending):
        backlog.end()
    has_texts.set()
    while True:
        for it in (batch := await _fetch(pull, _TEXTS_AT_ONCE)):
            if is_taken := await _settle(towns, it):
                backlog.add_news(subjects.sender_of(it.subject))
            bookmark.note(it.metadata.sequence.stream, is_taken=is_taken)
            await asyncio.sleep(0)
        bookmark.save()
        if batch and not batch[-1].metadata.num_pending:
            backlog.end()


async def _read_files(
    towns: Towns, has_texts: asyncio.Event, gateway: Node, client: "Client"
) -> None:
    await has_texts.wait()
    pull = await connection.pull(client, gateway, subjects.FILES)
    while True:
        for it in await _fetch(pull, 1):
            await _settle(towns, it)
            await asyncio.sleep(0)


async def _fetch(pull: "Source", most: int) -> list["Msg"]:
    try:
        return await pull.fetch(most, _FETCH_SECONDS)
    except TimeoutError:
        return []


async def _settle(towns: Towns, message: "Msg") -> bool:
    """False if it is to come again."""
    is_taken = _hand_over(towns, message, take)
    await (message.ack() if is_taken else message.nak(_RETRY_SECONDS))
    return is_taken


async def _answer(towns: Towns, gateway: Node, client: "Client") -> None:
    async def hear(message: "Msg") -> None:
        _hand_over(towns, message, rundowns.hear)

    own_id = introducing.own_credentials(gateway).keys.node_id
    said: dict[str, tuple[object, echoes.Echo | None]] = {}
    await client.subscribe(subjects.rundowns("*"), cb=hear)
    while True:
        for town in towns:
            with suppress(sqlite3.Error):  # HQ hears the silence
                before, last = said.get(town.id, (None, None))
                if (version := town.version()) != before:
                    said[town.id] = version, (echo := echoes.own(town))
                    if echo and echo != last:
                        subject = subjects.airings(own_id, town.hq_id)
                        await client.publish(subject, echoes.sign(town, echo))
        await asyncio.sleep(_ECHO_SECONDS)


def _hand_over(towns: Towns, message: "Msg", act: Callable[[Node, bytes], None]) -> bool:
    """False if it should come again. One for a town that is not served here is passed over."""
    towns.follow()
    if (town := towns.get(subjects.sender_of(message.subject))) is None:
        return True
    try:
        with database.impatient(town.db, _LOCK_WAIT_SECONDS):
            act(town, message.data)
    except Exception as error:
        if database.is_busy(error):
            return False
        refusal = failures.explain(error, town.home)
        with suppress(sqlite3.Error), database.impatient(town.db, _LOCK_WAIT_SECONDS):
            log.refusal(town, refusal.about(phrase("via.backbone")))
        return not isinstance(error, sqlite3.Error | OSError)
    return True
