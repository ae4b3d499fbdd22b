"""Where the pages can be reached."""

import socket

import ifaddr

from dtn import networks
from kit.node.settings import Web

_EVERY_ADDRESS = ("0.0.0.0", "::")
_WIRELESS, _WIRED = ("wl", "ap", "uap"), ("en", "eth")


def url(host: str, port: int, path: str = "/") -> str:
    host = host.removeprefix("::ffff:")  # IPv4, as a listener on both families sees it
    name = f"[{host}]" if ":" in host else host
    return f"http://{name}{'' if port == 80 else f':{port}'}{path}"


def urls(listener: socket.socket, path: str) -> list[str]:
    """Addresses that a person can open, this machine's own first."""
    host, port = listener.getsockname()[:2]
    hosts = [host]
    if host in _EVERY_ADDRESS:
        own = (ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips)
        hosts = ["::1"] if ":" in host else [ip for ip in own if isinstance(ip, str)]
    return [url(each, port, path) for each in hosts]


def for_phones(listener: socket.socket, web: Web) -> str:
    """The phone page. The television's own address will not do: it is often this machine."""
    host, port = listener.getsockname()[:2]
    return for_phones_at(host, port, web)


def for_phones_at(host: str, port: int, web: Web) -> str:
    if web.url:
        return f"{web.url.rstrip('/')}/"
    if host in _EVERY_ADDRESS:
        likeliest = max(networks.read(), key=_likelihood, default=None)
        host = likeliest.host if likeliest else "127.0.0.1"
    return url(host, port)


def _likelihood(network: networks.Network) -> tuple[object, ...]:
    """That evacuees are on it: above all a hotspot of our own, which has no gateway."""
    is_wireless = network.name.startswith(_WIRELESS)
    return (
        network.is_up,
        not network.address.is_link_local,
        is_wireless and network.gateway is None,
        is_wireless or network.name.startswith(_WIRED),
        network.gateway is not None,
        network.host,
    )
