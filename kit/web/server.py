"""The web listener."""

import asyncio
import fcntl
import logging
import resource
import socket
import threading
from functools import partial
from typing import Any

import uvicorn

from kit.devices.watchdog import Watchdog
from kit.node import listeners, threads
from kit.node.home import Node
from kit.node.settings import Settings
from kit.web import addresses, app, connections
from kit.web.site import Site

# A phone that has stopped reading must not hold up a shutdown.
_GOODBYE_SECONDS = 2
_STOP_POLL_SECONDS = 0.1
# select(), and so pyserial, can use no others.
_LOW_DESCRIPTORS = 1024
_MOST_DESCRIPTORS = 16_384


def listen(host: str, port: int) -> socket.socket:
    _allow_many_phones()
    try:
        listener = _Listener(fileno=listeners.bind(host, port).detach())
    except OSError as error:
        raise listeners.explain(error, f"{host}:{port}", "--web") from error
    # Phones walk out of range with no goodbye.
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    return listener


def serve(node: Node, listener: socket.socket, stop: threading.Event, settings: Settings) -> None:
    """Serve this node's pages until `stop` is set."""
    asyncio.run(_serve(node, listener, stop, settings))


async def _serve(
    node: Node, listener: socket.socket, stop: threading.Event, settings: Settings
) -> None:
    def is_ending() -> bool:
        return stop.is_set() or server.should_exit

    site = Site(node, settings, partial(addresses.for_phones, listener, settings.web), is_ending)
    config = uvicorn.Config(
        app.create(site),
        headers=app.HEADERS,
        http=connections.protocol(_room_for_connections()),
        h11_max_incomplete_event_size=connections.MAX_HEAD_BYTES,
        lifespan="off",
        ws="none",
        proxy_headers=False,  # limits go by the address, which a header must not change
        log_config=None,
        log_level=logging.ERROR,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=_GOODBYE_SECONDS,
    )
    server = uvicorn.Server(config)

    async def watch() -> None:
        watchdog = Watchdog()  # fed from here, so that it starves if the pages freeze
        while not is_ending():
            if server.started:
                watchdog.attend(node.read_clock().uptime.ms, threads.are_alive)
            await asyncio.sleep(_STOP_POLL_SECONDS)
        server.should_exit = True

    def is_worth_telling(_: logging.LogRecord) -> bool:
        """uvicorn calls it an error when a stop cuts a visitor short."""
        return not is_ending()

    (log := logging.getLogger("uvicorn.error")).addFilter(is_worth_telling)
    try:
        await asyncio.gather(server.serve([listener]), watch())
        await asyncio.sleep(_STOP_POLL_SECONDS)  # for what was cut short to end
    finally:
        log.removeFilter(is_worth_telling)
        site.close()


class _Listener(socket.socket):
    def accept(self) -> tuple[socket.socket, Any]:
        """However many phones call, the low descriptors stay free for the rest of the node."""
        caller, address = super().accept()
        if resource.getrlimit(resource.RLIMIT_NOFILE)[0] < 2 * _LOW_DESCRIPTORS:
            return caller, address
        with caller:
            try:
                high = fcntl.fcntl(caller, fcntl.F_DUPFD_CLOEXEC, _LOW_DESCRIPTORS)
            except OSError as error:
                raise ConnectionAbortedError from error
        return socket.socket(fileno=high), address


def _room_for_connections() -> int:
    """Fewer than there are descriptors, or a full house could not accept the one who comes next."""
    allowed = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    own = _LOW_DESCRIPTORS if allowed >= 2 * _LOW_DESCRIPTORS else 0
    return min(connections.MAX_CONNECTIONS, (allowed - own) * 3 // 4)


def _allow_many_phones() -> None:
    """The usual soft limit is 1,024 open files, and each phone takes one."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, _MOST_DESCRIPTORS)), hard))
