"""The folder that each server is given. It holds no key but that server's own."""

import ipaddress
import json
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from string import Template

from kit.node.backbone import subjects
from kit.trust import certificates, keys, ticket_files
from kit.trust.backbone_authority import Issuer
from kit.words import Refusal

FILE = "nats.conf"
USERS = "users.conf"
KEY = "server-key.pem"
_UNIT = "tasuki-backbone.service"
_ROUTE_PORT_ABOVE = 2000  # as NATS's own 6222 is to 4222


@dataclass(frozen=True)
class Server:
    name: str
    host: str
    port: int

    @property
    def address(self) -> str:
        return ticket_files.join_address(self.host, self.port)

    @property
    def route_port(self) -> int:
        return self.port + _ROUTE_PORT_ABOVE

    @property
    def is_local(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


def servers_at(addresses: Sequence[str]) -> list[Server]:
    servers, taken = [], set[tuple[str, int]]()
    for number, address in enumerate(addresses, 1):
        server = Server(f"server-{number}", *ticket_files.split_address(address))
        if server.route_port >= 2**16:
            raise Refusal("backbone.bad_address", address=address)
        ports = {(server.host, server.port), (server.host, server.route_port)}
        if ports & taken:
            raise Refusal("backbone.same_port", address=address, above=_ROUTE_PORT_ABOVE)
        taken |= ports
        servers.append(server)
    if len({it.is_local for it in servers}) > 1:
        raise Refusal("backbone.some_local")
    return servers


def files_for(
    server: Server, servers: Sequence[Server], authority: Issuer, of_routes: Issuer
) -> dict[str, bytes]:
    """All but the users, by name."""
    key = keys.Keys.generate().signing
    shown = {
        "authority.pem": authority.certificate,
        "server.pem": authority.for_server(key.public_key(), server.host, dials=False),
        "route-authority.pem": of_routes.certificate,
        "route.pem": of_routes.for_server(key.public_key(), server.host, dials=True),
    }
    return {name: certificates.to_pem(it) for name, it in shown.items()} | {
        KEY: keys.to_pem(key),
        FILE: _settings(server, servers).encode(),
        _UNIT: _template(_UNIT).encode(),
    }


def _settings(server: Server, servers: Sequence[Server]) -> str:
    # A real server's address may be that of a router in front of it.
    host = server.host if server.is_local else "0.0.0.0"
    others = [ticket_files.join_address(it.host, it.route_port) for it in servers if it != server]
    cluster = Template(_template("cluster.conf")).substitute(
        listen=ticket_files.join_address(host, server.route_port),
        routes=json.dumps([f"nats://{it}" for it in others]),
    )
    return Template(_template(FILE)).substitute(
        name=server.name,
        listen=ticket_files.join_address(host, server.port),
        max_payload=max(it.most_bytes for it in subjects.STREAMS) + subjects.HEADER_BYTES,
        cluster=cluster if others else "",
    )


def _template(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text("utf-8")
