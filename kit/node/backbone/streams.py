"""The streams as the servers keep them, and the consumers that read them."""

import asyncio
import threading
from dataclasses import dataclass

import nats.aio.client
import nats.errors
from nats.aio.msg import Msg
from nats.js import JetStreamContext, api
from nats.js.errors import APIError, NotFoundError

from kit.node.backbone import client, subjects
from kit.node.backbone.client import Client
from kit.node.backbone.folders import Backbone
from kit.node.backbone.subjects import Stream
from kit.trust import certificates, keys
from kit.words import Refusal

_DAY_SECONDS = 24 * 60 * 60
# An HQ can invent any number of neighbours, and must not fill the disk that orders need.
_MOST_IN_ALL = {subjects.GUESTS: 2**29}
# What a reader took and did not acknowledge comes again after this. A file may be slow to arrive.
_ACK_SECONDS = 5
_FILE_ACK_SECONDS = 120
# A request that meets an election is never answered.
_GLANCE_SECONDS = 0.5
_REQUEST_SECONDS = 2
_PARTY_SECONDS = 5
_RETRY_SECONDS = 0.1
_LINE_SECONDS = 3600  # a dead line is given up long before, by its silence


@dataclass(frozen=True)
class Source:
    """A consumer, as its party reads it."""

    _client: nats.aio.client.Client
    _pull: JetStreamContext.PullSubscription

    async def fetch(self, most: int = 1, seconds: float = _PARTY_SECONDS) -> list[Msg]:
        """Raises TimeoutError if there is nothing.

        A fetch gives up on what is still on its way. On a slow line each new one would add to that,
        and a warning would wait behind it all. So a ping goes first, whose answer comes after it.
        """
        await self._client.flush(_LINE_SECONDS)
        return await self._pull.fetch(most, seconds)

    async def consumer_info(self) -> api.ConsumerInfo:
        return await self._pull.consumer_info()

    async def unsubscribe(self) -> None:
        await self._pull.unsubscribe()


async def as_operator(backbone: Backbone) -> Client:
    """With a key that is made for this one connection."""
    key = keys.Keys.generate().signing
    shown = (backbone.authority, backbone.issuer().for_operator(key.public_key()))
    authority_pem, own_pem = (certificates.to_pem(it).decode() for it in shown)
    context = client.tls_context(authority_pem, own_pem, key)
    return await client.dial(
        [it.address for it in backbone.servers], context, "operator", api.DEFAULT_PREFIX
    )


async def make(
    backbone: Backbone, patience_seconds: float, stop: threading.Event | None = None
) -> None:
    """Makes those that are missing, and puts right the rest. Servers may still be starting."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + patience_seconds
    while not (stop and stop.is_set()):
        try:
            await _make_all(backbone)
            return
        except (Refusal, nats.errors.Error, TimeoutError) as error:
            if loop.time() < deadline:
                await asyncio.sleep(_RETRY_SECONDS)
            elif isinstance(error, Refusal):
                raise
            else:
                detail = error.description if isinstance(error, APIError) else error
                raise Refusal("backbone.no_streams", detail=detail) from error


async def _make_all(backbone: Backbone) -> None:
    operator = await as_operator(backbone)
    try:
        jetstream = operator.jetstream(timeout=_REQUEST_SECONDS)
        await operator.jetstream(timeout=_GLANCE_SECONDS).account_info()
        for stream in subjects.STREAMS:
            wanted = _settings(stream, len(backbone.servers))
            try:
                await jetstream.stream_info(stream.name)
            except NotFoundError:
                await jetstream.add_stream(wanted)
            else:
                await jetstream.update_stream(wanted)
    finally:
        await operator.discard()


def _settings(stream: Stream, replicas: int) -> api.StreamConfig:
    return api.StreamConfig(
        name=stream.name,
        subjects=[stream.subjects],
        storage=api.StorageType.FILE,
        num_replicas=replicas,
        max_msg_size=stream.most_bytes + subjects.HEADER_BYTES,
        max_msgs_per_subject=stream.most_each,
        max_bytes=_MOST_IN_ALL.get(stream, -1),
        max_age=stream.days * _DAY_SECONDS,
        deny_delete=True,
        deny_purge=True,
        allow_rollup_hdrs=False,  # with one header, any publisher could empty the stream
    )


async def is_served(connected: Client) -> bool:
    """Whether texts can be stored, and each consumer that it reads is still there.

    A fetch cannot tell: from a consumer that is gone or out of reach, it only finds nothing.
    """
    jetstream = connected.jetstream(timeout=_PARTY_SECONDS)
    try:
        for stream, name in list(connected.consumers):
            await jetstream.consumer_info(stream, name)
        info = await jetstream.stream_info(subjects.TEXTS.name)
    except (nats.errors.Error, TimeoutError):
        return False
    return info.cluster is None or bool(info.cluster.leader)


async def pull(
    connected: nats.aio.client.Client,
    name: str,
    stream: Stream,
    filter_subject: str,
    *,
    afresh: bool,
    after: int | None = None,
) -> Source:
    jetstream = connected.jetstream(timeout=_PARTY_SECONDS)
    try:
        found = await jetstream.consumer_info(stream.name, name)
    except NotFoundError:
        found = None
    sent = found.delivered.stream_seq if found and found.delivered else 0
    is_ahead = after is not None and sent > after
    if found is None or afresh or is_ahead or found.config.filter_subject != filter_subject:
        if found:
            await jetstream.delete_consumer(stream.name, name)
        wanted = api.ConsumerConfig(
            name=name,
            durable_name=name,
            filter_subject=filter_subject,
            deliver_policy=api.DeliverPolicy.BY_START_SEQUENCE if after else api.DeliverPolicy.ALL,
            opt_start_seq=after + 1 if after else None,
            ack_policy=api.AckPolicy.EXPLICIT,
            ack_wait=_FILE_ACK_SECONDS if stream == subjects.FILES else _ACK_SECONDS,
            # By then it has nothing left to remember, and an expelled party's should go.
            inactive_threshold=stream.days * _DAY_SECONDS,
        )
        await jetstream.add_consumer(stream.name, wanted)
    if isinstance(connected, Client):
        connected.consumers.add((stream.name, name))
    return Source(connected, await jetstream.pull_subscribe_bind(name, stream.name))
