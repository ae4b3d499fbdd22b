"""The web listener."""

import asyncio
import errno
import logging
import os
import socket
import threading

import ifaddr
import uvicorn

from kit.node.home import Node
from kit.web import app, signage
from kit.web.feed import Feed
from kit.words import Refusal

_EVERY_ADDRESS = ("0.0.0.0", "::")
# A phone that has stopped reading must not hold up a shutdown.
_GOODBYE_SECONDS = 2


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        address = f"{host}:{port}"
        number = error.errno if isinstance(error, OSError) else None
        if number == errno.EADDRINUSE:
            raise Refusal("web.in_use", address=address) from error
        detail = os.strerror(number) if number and number > 0 else error
        raise Refusal("web.cannot_listen", address=address, detail=detail) from error


def signage_urls(listener: socket.socket) -> list[str]:
    """Addresses that a person can open, this machine's own first."""
    host, port = listener.getsockname()[:2]
    hosts = [host]
    if host in _EVERY_ADDRESS:
        own = (ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips)
        hosts = ["::1"] if ":" in host else [ip for ip in own if isinstance(ip, str)]
    return [f"http://{f'[{each}]' if ':' in each else each}:{port}/signage" for each in hosts]


def serve(node: Node, listener: socket.socket, stop: threading.Event) -> None:
    """Serve this node's pages until `stop` is set."""
    asyncio.run(_serve(node, listener, stop))


async def _serve(node: Node, listener: socket.socket, stop: threading.Event) -> None:
    feed = Feed(node, signage.render_parts)
    config = uvicorn.Config(
        app.create(node, feed),
        headers=app.HEADERS,
        lifespan="off",
        ws="none",
        log_config=None,
        log_level=logging.ERROR,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=_GOODBYE_SECONDS,
    )
    server = uvicorn.Server(config)

    async def watch() -> None:
        await feed.watch(lambda: stop.is_set() or server.should_exit)
        server.should_exit = True

    await asyncio.gather(server.serve([listener]), watch())
