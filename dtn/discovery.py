"""Finding peers by mDNS, on whatever network this machine has just joined.

An announcement is only a hint of where to dial. TLS says who is there.
"""

import asyncio
import logging
import secrets
from collections.abc import Callable, Iterable
from contextlib import suppress
from ipaddress import IPv4Address
from itertools import cycle, zip_longest

import zeroconf
from zeroconf.asyncio import AsyncServiceBrowser, AsyncServiceInfo, AsyncZeroconf

from dtn import networks
from dtn.networks import Network
from dtn.switchboard import PORT, Target

SERVICE = "_tasuki._tcp.local."
MAX_PEERS = 512

_POLL_SECONDS = 0.1
_RESOLVE_MS = 3000
_RETRY_SECONDS = 2.0
# A browser first asks for a direct answer, which another program on port 5353 may be given. One
# that lasts a second never asks again, so every other one asks for a multicast answer.
_QUESTIONS = (None, zeroconf.DNSQuestionType.QM)

_Name = tuple[zeroconf.Zeroconf, str]  # and who heard it

# It warns of every packet that a network which has just gone would not take.
logging.getLogger("zeroconf").setLevel(logging.CRITICAL)


class Discovery:
    def __init__(
        self, group: str, instance: str, listening: Target, *, browse_seconds: float
    ) -> None:
        """Only nodes that announce the same `group` are dialled."""
        self._properties = {"group": group, "instance": instance}
        self._listening = listening
        self._browse_seconds = browse_seconds
        self._networks: frozenset[Network] = frozenset()
        self._found: dict[_Name, list[Target]] = {}
        self._resolving: dict[_Name, asyncio.Task[None]] = {}

    def targets(self) -> list[Target]:
        """Each network's gateway too, since some access points drop multicast."""
        ports = {PORT, self._listening.port}
        gateways = filter(None, (network.gateway for network in self._networks))
        announced = (target for targets in self._found.values() for target in targets)
        return [*announced, *(Target(gateway, port) for gateway in gateways for port in ports)]

    def join(self, group: str) -> None:
        """In place of the last."""
        self._properties = self._properties | {"group": group}

    async def run(self, on_change: Callable[[set[str]], None]) -> None:
        """Until cancelled. `on_change` gets this machine's addresses on networks that it left."""
        while True:
            before, self._networks = self._networks, self._read_networks()
            self._found.clear()
            if before != self._networks:
                on_change({network.host for network in before - self._networks})
            staying, said = asyncio.create_task(self._stay()), self._properties
            try:
                while self._read_networks() == self._networks and not staying.done():
                    if said != self._properties:
                        break
                    await asyncio.sleep(_POLL_SECONDS)
            finally:
                staying.cancel()
                await asyncio.gather(staying, return_exceptions=True)

    def _read_networks(self) -> frozenset[Network]:
        try:
            found = networks.read()
        except OSError:
            return self._networks
        host = self._listening.host
        return frozenset(it for it in found if host in ("0.0.0.0", "::", it.host))

    async def _stay(self) -> None:
        """Each network gets new sockets and an empty cache: the last one's addresses recur."""
        try:
            async with asyncio.TaskGroup() as group:
                for hosts in _one_for_each_interface(self._networks):
                    group.create_task(self._announce_and_browse(hosts))
        except* (OSError, zeroconf.Error):
            pass  # it went while we joined it
        await asyncio.sleep(_RETRY_SECONDS)

    async def _announce_and_browse(self, hosts: list[str]) -> None:
        name = f"tasuki-{secrets.token_hex(6)}"
        own = zeroconf.ServiceInfo(
            SERVICE,
            f"{name}.{SERVICE}",
            port=self._listening.port,
            properties=self._properties,
            server=f"{name}.local.",
            parsed_addresses=hosts,
        )
        mdns = AsyncZeroconf(interfaces=hosts, ip_version=zeroconf.IPVersion.V4Only)
        try:
            # The name is random, so the second spent probing for a namesake can be saved.
            await mdns.async_register_service(own, cooperating_responders=True)
            for question in cycle(_QUESTIONS):
                # The next network can look just like this one, and a browser asks ever less often.
                async with AsyncServiceBrowser(
                    mdns.zeroconf, SERVICE, handlers=[self._notice], question_type=question
                ):
                    await asyncio.sleep(self._browse_seconds)
        finally:
            for task in self._resolving.values():
                task.cancel()
            self._resolving.clear()
            mdns.zeroconf.registry.async_remove(own)  # goodbyes would delay the next network
            await mdns.async_close()

    def _notice(self, zeroconf: zeroconf.Zeroconf, name: str, **_: object) -> None:
        if (zeroconf, name) not in self._resolving and len(self._resolving) < MAX_PEERS:
            self._resolving[zeroconf, name] = asyncio.create_task(self._resolve(zeroconf, name))

    async def _resolve(self, mdns: zeroconf.Zeroconf, name: str) -> None:
        targets = []
        with suppress(zeroconf.Error):
            info = AsyncServiceInfo(SERVICE, name)
            if await info.async_request(mdns, _RESOLVE_MS):
                targets = list(self._targets_of(info))
            elif pointer := mdns.cache.current_entry_with_name_and_alias(SERVICE, name):
                # Nobody says goodbye, and it would be asked for until it expired, in 75 minutes.
                mdns.cache.async_remove_records([pointer])  # RFC 6762, 10.4
        self._resolving.pop((mdns, name), None)
        self._found.pop((mdns, name), None)
        if targets:
            self._found[mdns, name] = targets
        if len(self._found) > MAX_PEERS:
            del self._found[next(iter(self._found))]

    def _targets_of(self, info: AsyncServiceInfo) -> Iterable[Target]:
        said = info.decoded_properties
        if said.get("group") == self._properties["group"] and info.port:
            for host in info.parsed_addresses(zeroconf.IPVersion.V4Only):
                # Anyone can announce anything. We dial only our neighbours.
                if any(IPv4Address(host) in it.address.network for it in self._networks):
                    yield Target(host, info.port, said.get("instance") or "")


def _one_for_each_interface(joined: Iterable[Network]) -> list[list[str]]:
    """zeroconf uses only an interface's first address, to which a peer may have no route."""
    hosts: dict[str, set[str]] = {}
    for network in joined:
        hosts.setdefault(network.name.partition(":")[0], set()).add(network.host)
    return [sorted(set(filter(None, it))) for it in zip_longest(*map(sorted, hosts.values()))]
