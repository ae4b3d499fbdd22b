"""An HQ's or a gateway's connection to its backbone, and the duties that need it.

nats is imported only once there is a ticket.
"""

import asyncio
import random
import threading
from collections.abc import Awaitable, Callable, Collection, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from kit.node import failures
from kit.node.backbone import standing, subjects, tickets
from kit.node.backbone.standing import State, state
from kit.node.backbone.subjects import Stream
from kit.node.home import Node
from kit.node.membership import introducing
from kit.words import Phrase, Refusal, Tell, phrase

if TYPE_CHECKING:
    import nats.aio.client

    from kit.node.backbone.client import Client
    from kit.node.backbone.streams import Source

__all__ = ["Duty", "State", "check", "connect", "keep", "pull", "state"]

Duty = Callable[[Node, "nats.aio.client.Client"], Awaitable[None]]

_STOP_SECONDS = 0.2
_TICKET_SECONDS = 1.0
# The wait before another try doubles from the first to the second.
_SHORTEST_WAIT, _LONGEST_WAIT = 0.1, 3.0
_CANCEL_SECONDS = 1.0
_REPEAT_SECONDS = 600.0  # before the same trouble is told again
_PROBE_SECONDS = 5.0
_MOST_FAILED_PROBES = 4  # longer than an election
_MOST_UNANSWERED = 3


async def connect(node: Node, *, avoiding: str = "") -> "Client":
    """Once, to any of its servers. Close what it returns."""
    ticket = tickets.required(node)
    from kit.node.backbone import client

    key = introducing.own_credentials(node).keys.signing
    context = client.tls_context(ticket.authority_pem, ticket.certificate_pem, key)
    servers = sorted(ticket.servers, key=lambda it: (it == avoiding, random.random()))
    return await client.dial(servers, context, ticket.party_id)


async def pull(
    client: "nats.aio.client.Client",
    node: Node,
    stream: Stream,
    filter_subject: str = "",
    *,
    afresh: bool = False,
    after: int | None = None,
) -> "Source":
    """This party's one durable consumer on the stream. With no filter, of all that it may read.

    `afresh`, or a new filter, starts it again from the oldest message. If it has gone beyond
    the message numbered `after`, it goes back there. Fetch with a timeout of under two minutes,
    after which the servers forget who asked.
    """
    from kit.node.backbone import streams

    ticket = tickets.required(node)
    me, name = ticket.party_id, ticket.consumer(introducing.own_credentials(node).keys)
    all_allowed = subjects.guests("*", me) if stream == subjects.GUESTS else stream.subjects
    wanted = filter_subject or all_allowed
    return await streams.pull(client, name, stream, wanted, afresh=afresh, after=after)


async def check(node: Node) -> None:
    """Raises a Refusal unless the backbone admits this node, and can store what it sends."""
    from kit.node.backbone import streams

    client = await connect(node)
    try:
        if not await streams.is_served(client):
            raise Refusal("backbone.lacks_streams")
    finally:
        await client.discard()


async def keep(node: Node, duties: Sequence[Duty], stop: threading.Event, tell: Tell) -> None:
    """Until `stop`, be connected whenever there is a ticket, and run the duties while connected."""
    with standing.Recorder(node, tell) as recorder:
        ticket, staying, look_at = None, list[asyncio.Task[None]](), 0.0
        loop, tell_trouble = asyncio.get_running_loop(), _sparingly(tell)
        try:
            while not stop.is_set():
                if loop.time() >= look_at:
                    look_at = loop.time() + _TICKET_SECONDS
                    recorder.save()
                    try:
                        latest = tickets.held(node)
                    except Exception as error:
                        tell_trouble(failures.explain(error, node.home).phrase)
                        latest = ticket
                    if latest != ticket:
                        await _cancel(staying)
                        ticket, staying = latest, []
                        if ticket:
                            recorder.begin()
                            stay = _stay(node, duties, recorder, tell_trouble)
                            staying = [asyncio.create_task(stay)]
                await asyncio.sleep(_STOP_SECONDS)
        finally:
            await _cancel(staying)


async def _stay(
    node: Node, duties: Sequence[Duty], recorder: standing.Recorder, tell: Tell
) -> None:
    loop, wait, last = asyncio.get_running_loop(), 0.0, ""
    while True:
        try:
            client = await connect(node, avoiding=last)
            began, last = loop.time(), client.address
            note_well = partial(
                recorder.note, phrase("backbone.connected", server=last), connected=True
            )
            if recorder.cause != "backbone.unserved":  # after that, only a probe can say so
                note_well()
            why = await _serve(node, client, duties, tell, note_well)
            wait = 0.0 if loop.time() - began > _LONGEST_WAIT else wait
        except Exception as error:
            why = failures.explain(error, node.home).phrase
        recorder.note(why, connected=False)
        # Every town loses a server in the same instant, and they should not all return in one.
        await asyncio.sleep(wait * random.uniform(0.5, 1))
        wait = _longer(wait)


async def _serve(
    node: Node, client: "Client", duties: Sequence[Duty], tell: Tell, note_well: Callable[[], None]
) -> Phrase:
    """Until the connection is no more use. Returns why."""
    client.on_refused = tell
    lost = asyncio.create_task(client.lost.wait())
    silent = asyncio.create_task(client.until_silent())
    unserved = asyncio.create_task(_until_unserved(client, note_well))
    working = [asyncio.create_task(_perform(node, client, it, tell)) for it in duties]
    try:
        await asyncio.wait((lost, silent, unserved), return_when=asyncio.FIRST_COMPLETED)
        if lost.done() or not client.is_connected:
            return client.why_lost
        if unserved.done():
            return phrase("backbone.unserved", server=client.address)
        return phrase("backbone.silent", server=client.address)
    finally:
        try:
            await _cancel([lost, silent, unserved, *working])
        finally:
            await client.discard()


async def _until_unserved(client: "Client", note_well: Callable[[], None]) -> None:
    """A server that is cut off from one or both of the others still answers pings."""
    from kit.node.backbone import streams

    failed = 0
    while failed < _MOST_FAILED_PROBES:
        await asyncio.sleep(_PROBE_SECONDS)
        is_ignored = any(it >= _MOST_UNANSWERED for it in client.unanswered.values())
        is_well = not is_ignored and await streams.is_served(client)
        failed = 0 if is_well or client.is_busy else failed + 1
        if is_well:
            note_well()


async def _perform(node: Node, client: "Client", duty: Duty, tell: Tell) -> None:
    """Again whenever it raises. One that returns has nothing to do on this connection."""
    import nats.errors
    from nats.aio.subscription import Subscription

    from kit.node.backbone.client import subscriptions

    loop, wait = asyncio.get_running_loop(), 0.0
    while client.is_connected:
        began = loop.time()
        subscriptions.set(made := list[Subscription]())
        try:
            await duty(node, client)
            return
        except Exception as error:
            while isinstance(error, ExceptionGroup):
                error = error.exceptions[0]
            if not isinstance(error, nats.errors.Error | TimeoutError):
                tell(failures.explain(error, node.home).phrase)
            elif client.is_connected:
                tell(phrase("backbone.retrying", detail=str(error) or "timeout"))
        for subscription in made:
            with suppress(nats.errors.Error):
                await subscription.unsubscribe()
        wait = _longer(0.0 if loop.time() - began > _LONGEST_WAIT else wait)
        await asyncio.sleep(wait)


async def _cancel(tasks: Collection[asyncio.Task[Any]]) -> None:
    """Again and again, since nats-py can swallow a cancellation."""
    while running := [it for it in tasks if not it.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=_CANCEL_SECONDS)


def _longer(wait: float) -> float:
    return min(max(2 * wait, _SHORTEST_WAIT), _LONGEST_WAIT)


def _sparingly(tell: Tell) -> Tell:
    told_at = dict[str, float]()

    def tell_if_new(said: Phrase) -> None:
        nonlocal told_at
        now = asyncio.get_running_loop().time()
        told_at = {text: at for text, at in told_at.items() if now - at < _REPEAT_SECONDS}
        if (text := said.say("en")) not in told_at:
            told_at[text] = now
            tell(said)

    return tell_if_new
