"""One connection to one server, which never reconnects.

nats-py's own reconnection would send, late, whatever was published meanwhile, and a rundown must
not be late. So a lost connection is thrown away with all that it held.
"""

import asyncio
import logging
import os
import socket
import ssl
import struct
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import nats.aio.client
import nats.errors
from nats.aio.msg import Msg
from nats.aio.subscription import Subscription
from nats.aio.transport import TcpTransport
from nats.js import JetStreamContext

from kit.node.backbone import subjects
from kit.trust import keys
from kit.words import Phrase, Refusal, phrase

_CONNECT_SECONDS = 8
_HEAD_START_SECONDS = 1.0  # for each server, before the next is tried beside it
_CLOSE_SECONDS = 0.5
_PING_SECONDS = 2.0
_MOST_SILENT_PINGS = 4
_BUSY_BYTES = 8 * 1024  # between two pings
_NEVER_SECONDS = 10**9
# From Linux's struct tcp_info: unacked, bytes_acked, bytes_received and notsent_bytes.
_TCP_INFO = struct.Struct("=24xI92xQQ8xI")

# Those that the current task has made, if it wants to know.
subscriptions: ContextVar[list[Subscription] | None] = ContextVar("subscriptions", default=None)

# The way nats-py starts TLS makes asyncio complain at each hang-up, of nothing that matters.
logging.getLogger("asyncio").addFilter(lambda it: "eof_received()" not in str(it.msg))


class Client(nats.aio.client.Client):
    def __init__(self, address: str, api: str) -> None:
        super().__init__()
        self.address, self._api = address, api
        self.lost = asyncio.Event()
        # A refused publication raises nothing: its publisher only waits in vain.
        self.on_refused: Callable[[Phrase], None] = lambda _: None
        self.is_busy = False  # a large message is on its way, and all else waits behind it
        # The stream and name of each consumer that it reads.
        self.consumers = set[tuple[str, str]]()
        # By subject, how many requests in a row have had no answer.
        self.unanswered = Counter[str]()
        self._trouble: Exception | None = None

    async def open(self, context: ssl.SSLContext, party_id: str) -> None:
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                await self.connect(
                    f"tls://{self.address}",
                    tls=context,
                    name=party_id,
                    inbox_prefix=subjects.inbox(party_id),
                    error_cb=self._note_error,
                    allow_reconnect=False,
                    max_reconnect_attempts=1,  # 0 means for ever
                    reconnect_time_wait=0,
                    connect_timeout=_CONNECT_SECONDS,
                    ping_interval=_NEVER_SECONDS,  # `until_silent` does it
                )
            if not self.is_connected:  # nats-py takes a closed socket for a welcome
                raise nats.errors.UnexpectedEOF
        except BaseException as error:
            await self.discard()
            if isinstance(error, Exception):
                raise Refusal.of(self._explain(self._trouble or error)) from error
            raise

    @property
    def why_lost(self) -> Phrase:
        if "authorization" in str(self.last_error).lower():
            return phrase("backbone.not_admitted", server=self.address)
        return phrase("backbone.dropped", server=self.address)

    async def until_silent(self) -> None:
        """Returns once the server has stopped answering.

        On a slow line a ping waits long behind a file, so bytes on the move count as an answer.
        """
        silent = 0
        with suppress(OSError, nats.errors.Error):
            _, acked, received, _ = self._traffic()
            while silent < _MOST_SILENT_PINGS and self.is_connected:
                await self._send_ping()
                await asyncio.sleep(_PING_SECONDS)
                was_acked, was_received = acked, received
                in_flight, acked, received, unsent = self._traffic()
                is_sending = (in_flight or unsent) and acked > was_acked
                is_alive = is_sending or received > was_received
                self.is_busy = acked - was_acked + received - was_received > _BUSY_BYTES
                silent = 0 if is_alive else silent + 1

    async def discard(self) -> None:
        """Unlike `close`, it sends nothing more, and waits for no dead server."""
        self._pending.clear()
        self._pending_data_size = 0
        if writer := self._writer:
            writer.transport.abort()
        with suppress(Exception):
            async with asyncio.timeout(_CLOSE_SECONDS):
                await self.close()

    def jetstream(self, **options: Any) -> JetStreamContext:
        return super().jetstream(prefix=self._api, **options)

    async def request(self, subject: str, *args: Any, **options: Any) -> Msg:
        try:
            answer = await super().request(subject, *args, **options)
        except TimeoutError:
            self.unanswered[subject] += 1
            raise
        del self.unanswered[subject]
        return answer

    async def subscribe(self, *args: Any, **options: Any) -> Subscription:
        made = await super().subscribe(*args, **options)
        is_shared = options.get("cb") == self._request_sub_callback
        if (noted := subscriptions.get()) is not None and not is_shared:
            noted.append(made)
        return made

    @property
    def _writer(self) -> asyncio.StreamWriter | None:
        transport = self._transport
        return transport._bare_io_writer if isinstance(transport, TcpTransport) else None

    def _traffic(self) -> tuple[int, ...]:
        if (writer := self._writer) is None:
            raise nats.errors.ConnectionClosedError
        raw = writer.get_extra_info("socket")
        return _TCP_INFO.unpack(raw.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size))

    async def _note_error(self, error: Exception) -> None:
        self._trouble = self._trouble or error
        if "permissions violation" in str(error):
            self.on_refused(phrase("backbone.not_permitted", detail=error))

    async def _close(self, status: int, do_cbs: bool = True) -> None:
        self.lost.set()  # now: nats-py would first wait on the socket
        with suppress(OSError):
            await super()._close(status, do_cbs)

    async def _read_loop(self) -> None:
        try:
            await super()._read_loop()
        finally:
            self.lost.set()  # after an error, nats-py stops reading and stays "connected"

    async def _process_msg(
        self, sid: int, subject: bytes, reply: bytes, data: bytes, headers: bytes
    ) -> None:
        """No party's message may end the reading, or pass for a server's word on a fetch."""
        if headers and not subject.startswith(self._inbox_prefix):
            lines = headers.split(b"\r\n")[1:]
            kept = (it for it in lines if it.partition(b":")[0].strip() != b"Status")
            headers = b"\r\n".join([b"NATS/1.0", *kept, b""])
        if subject.isascii():
            await super()._process_msg(
                sid, subject, reply if reply.isascii() else b"", data, headers
            )

    def _explain(self, error: Exception) -> Phrase:
        if isinstance(error, ssl.SSLCertVerificationError):
            return phrase("backbone.not_our_server", server=self.address)
        if "authorization" in str(error).lower():
            return phrase("backbone.not_admitted", server=self.address)
        return phrase("backbone.unreachable", server=self.address)


def tls_context(authority_pem: str, certificate_pem: str, key: keys.SigningKey) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    context.load_verify_locations(cadata=authority_pem)
    # ssl takes a key only from a file. This one has no name, and is on no disk.
    with os.fdopen(os.memfd_create("key"), "wb", buffering=0) as file:
        file.write(keys.to_pem(key) + certificate_pem.encode())
        context.load_cert_chain(f"/proc/self/fd/{file.fileno()}")
    return context


async def dial(
    addresses: Sequence[str], context: ssl.SSLContext, party_id: str, api: str = subjects.API
) -> Client:
    """The first to answer, with the earlier preferred. A silent server holds up no other."""
    waiting, tries, refusals = list(addresses), dict[asyncio.Task[None], Client](), []
    try:
        while waiting or tries:
            if waiting:
                client = Client(waiting.pop(0), api)
                tries[asyncio.create_task(client.open(context, party_id))] = client
            done, _ = await asyncio.wait(
                tries, timeout=_HEAD_START_SECONDS, return_when=asyncio.FIRST_COMPLETED
            )
            for task in done:
                client = tries.pop(task)
                try:
                    task.result()
                except Refusal as refusal:
                    refusals.append(refusal)
                else:
                    return client
    finally:
        for task in tries:
            task.cancel()
        await asyncio.gather(*tries, return_exceptions=True)
        for client in tries.values():
            await client.discard()
    telling = (it for it in refusals if it.phrase.key != "backbone.unreachable")
    raise next(telling, Refusal("backbone.unreachable", server=", ".join(sorted(addresses))))
