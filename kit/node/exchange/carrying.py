"""What a running node does by itself to exchange bundles: its links, and its sticks."""

import asyncio
import errno
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from ipaddress import ip_address

from dtn.switchboard import Target
from kit.devices import mounts
from kit.node import files, listeners, settings, threads
from kit.node.exchange import activity, links, sticks
from kit.node.home import Node, open_home
from kit.words import Phrase, Tell, phrase


def listen(address: str, *, is_chosen: bool) -> socket.socket:
    """A second node on one machine takes any free port, unless its user chose this one."""
    host, port = settings.parse_address(address)
    try:
        return listeners.bind(host, port)
    except OSError as error:
        if is_chosen or error.errno != errno.EADDRINUSE:
            raise listeners.explain(error, address, "--listen") from error
    return listeners.bind(host, 0)


def describe(listener: socket.socket, wanted: settings.Ferry) -> Phrase:
    key = "contact.listening" if _discovers(listener, wanted) else "contact.listening_unseen"
    return phrase(key, address=Target(*listener.getsockname()[:2]))


@contextmanager
def running(
    node: Node, listener: socket.socket, wanted: settings.Ferry, tell: Tell, stop: threading.Event
) -> Iterator[None]:
    """For as long as the block lasts. A part that fails sets `stop`, and raises at the end."""
    peers = {Target(*settings.parse_address(peer)) for peer in wanted.peers}
    discover = _discovers(listener, wanted)
    folders = [node.home / files.typed_path(folder) for folder in wanted.folders]
    failures: list[Exception] = []

    def link(own: Node) -> None:
        asyncio.run(
            links.serve(own, listener, peers, discover=discover, board=board, tell=tell, stop=stop)
        )

    def watch(own: Node) -> None:
        mounted = mounts.removable if wanted.sticks else set
        sticks.Watcher(own, mounted, board, tell, stop).run(folders)

    def work(job: Callable[[Node], None]) -> None:
        try:
            with open_home(node.home, read_clock=node.read_clock) as own:
                job(own)
        # A node that looked alive and exchanged nothing would be worse than one that stops.
        except Exception as error:
            failures.append(error)
            stop.set()

    jobs = [partial(work, job) for job in (link, watch)]
    with activity.published(node.home) as board, threads.beside(jobs, stop):
        yield
    if failures:
        raise failures[0]


def _discovers(listener: socket.socket, wanted: settings.Ferry) -> bool:
    return wanted.discovery and not ip_address(listener.getsockname()[0]).is_loopback
