"""The web listener."""

import asyncio
import logging
import socket
import threading

import ifaddr
import uvicorn

from kit.node import listeners
from kit.node.home import Node
from kit.web import app, signage
from kit.web.feed import Feed

_EVERY_ADDRESS = ("0.0.0.0", "::")
# A phone that has stopped reading must not hold up a shutdown.
_GOODBYE_SECONDS = 2


def listen(host: str, port: int) -> socket.socket:
    try:
        return listeners.bind(host, port)
    except OSError as error:
        raise listeners.explain(error, f"{host}:{port}", "--web") from error


def urls(listener: socket.socket, path: str) -> list[str]:
    """Addresses that a person can open, this machine's own first."""
    host, port = listener.getsockname()[:2]
    hosts = [host]
    if host in _EVERY_ADDRESS:
        own = (ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips)
        hosts = ["::1"] if ":" in host else [ip for ip in own if isinstance(ip, str)]
    return [f"http://{f'[{each}]' if ':' in each else each}:{port}{path}" for each in hosts]


def serve(
    node: Node, listener: socket.socket, stop: threading.Event, *, phones: bool = True
) -> None:
    """Serve this node's pages until `stop` is set."""
    asyncio.run(_serve(node, listener, stop, phones))


async def _serve(node: Node, listener: socket.socket, stop: threading.Event, phones: bool) -> None:
    feed = Feed(node, signage.render_parts)
    config = uvicorn.Config(
        app.create(node, feed, phones=phones),
        headers=app.HEADERS,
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
        await feed.watch(lambda: stop.is_set() or server.should_exit)
        server.should_exit = True

    await asyncio.gather(server.serve([listener]), watch())
