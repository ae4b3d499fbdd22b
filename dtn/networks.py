"""The IPv4 networks that this machine is on."""

import sys
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Interface
from pathlib import Path

import ifaddr

_ROUTES = Path("/proc/net/route")
_ANYWHERE = "00000000"


@dataclass(frozen=True)
class Network:
    """A cable plugged in again has the same address, and may have another index or gateway."""

    index: int | None
    address: IPv4Interface
    gateway: str | None
    is_up: bool
    name: str = ""  # of its interface

    @property
    def host(self) -> str:
        return str(self.address.ip)


def read() -> frozenset[Network]:
    routes = _routes()
    return frozenset(
        Network(
            adapter.index, address, routes.get(adapter.name), adapter.name in routes, adapter.name
        )
        for adapter in ifaddr.get_adapters()
        for ip in adapter.ips
        if ip.is_IPv4 and not (address := IPv4Interface((ip.ip, ip.network_prefix))).is_loopback
    )


def _routes() -> dict[str, str | None]:
    """Each interface that has a route, and its default gateway."""
    try:
        rows = [line.split() for line in _ROUTES.read_text().splitlines()[1:]]
    except OSError:
        return {}
    routes: dict[str, str | None] = {name: None for name, *_ in rows}
    for name, destination, gateway, *_ in rows:
        if destination == _ANYWHERE != gateway:
            routes[name] = str(IPv4Address(int(gateway, 16).to_bytes(4, sys.byteorder)))
    return routes
