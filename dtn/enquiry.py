"""Asking a listener for its certificate, so that a node with several can choose one to show.

The answer is only a hint, which the link that follows proves. The call is dropped before TLS is
through, so the listener takes it for a port scan and says nothing.
"""

import asyncio
import ssl
from contextlib import suppress
from typing import cast

from dtn import tcpcl
from dtn.link import HANDSHAKE_MS
from dtn.switchboard import Target, connect


async def certificate_at(target: Target) -> bytes | None:
    """As DER, or None if what is there shows none. Raises OSError if nobody answers."""
    call = await connect(target, _Call)
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(HANDSHAKE_MS / 1000):
                await call.is_over.wait()
        return call.certificate
    finally:
        call.transport.abort()


class _Call(asyncio.Protocol):
    def __init__(self) -> None:
        self.certificate: bytes | None = None
        self.is_over = asyncio.Event()
        self._header_left = len(tcpcl.CONTACT_HEADER)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        self._in, self._out = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._in, self._out)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.transport.write(tcpcl.CONTACT_HEADER)

    def data_received(self, data: bytes) -> None:
        self._in.write(data[self._header_left :])
        self._header_left = max(self._header_left - len(data), 0)
        if self._header_left or self.is_over.is_set():
            return
        try:
            self._tls.do_handshake()
            self.certificate = self._tls.getpeercert(binary_form=True)
        except ssl.SSLWantReadError:
            self.transport.write(self._out.read())
            return
        except ssl.SSLError:
            pass
        self.is_over.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_over.set()
