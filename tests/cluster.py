"""A backbone of real nats-server processes on loopback, with the configuration that is shipped."""

import asyncio
import random
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import nats.errors

from kit.node.backbone import admitting, configuration, folders, streams, tickets
from kit.node.backbone.servers import Servers
from kit.node.membership import introducing
from tests import needs
from tests.command import eventually

# Below those that the kernel hands out.
_PORTS = range(10_000, 30_000)


def free_addresses(count):
    while True:
        first = random.SystemRandom().choice(_PORTS)
        addresses = [f"127.0.0.1:{first + it}" for it in range(count)]
        with suppress(OSError):
            for server in configuration.servers_at(addresses):
                for port in (server.port, server.route_port):
                    socket.create_server(("127.0.0.1", port)).close()
            return addresses


def _run(coroutine):
    """Whether or not this thread has a loop running."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, coroutine).result()


class Cluster:
    """Each of `servers` has a `name` and an `address`. Every method blocks until it is done."""

    def __init__(self, folder, servers=3):
        needs.program("nats-server", "nats-server")
        self.folder = folder / "backbone"
        self._tickets = folder / "tickets"
        self._backbone = folders.init(self.folder, free_addresses(servers))
        self.servers = self._backbone.servers
        self.processes = Servers(self._backbone)

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_):
        self.close()

    def start(self):
        self.processes.start(*self.servers)
        _run(streams.make(self._backbone, 90))
        return self

    def admit(self, *nodes):
        parties = [introducing.own_party(it) for it in nodes]
        paths = admitting.admit(self.folder, parties, self._tickets)
        self.processes.reload()
        for node, path in zip(nodes, paths, strict=True):
            tickets.join(node, tickets.read(node, path))

    def expel(self, node):
        admitting.expel(self.folder, introducing.own_party(node).id)
        self.processes.reload()

    async def operator(self):
        """A client that may do anything. Close it."""
        return await streams.as_operator(self._backbone)

    def leader(self, stream):
        """The server that leads this stream, once one does."""

        async def ask():
            async with await self.operator() as client:
                with suppress(nats.errors.Error):
                    name = getattr(stream, "name", stream)
                    info = await client.jetstream(timeout=1).stream_info(name)
                    leader = info.cluster.leader if info.cluster else self.servers[0].name
                    return next((it for it in self.servers if it.name == leader), None)

        return eventually(lambda: _run(ask()))

    def kill(self, server):
        self.processes.kill(server)

    def revive(self, server):
        self.processes.start(server)

    def close(self):
        for server in self.servers:
            self.kill(server)
        self.processes.close()


async def until(find):
    """`eventually`, for a test in an event loop."""
    async with asyncio.timeout(90):
        while not (found := find()):
            await asyncio.sleep(0.01)
    return found
