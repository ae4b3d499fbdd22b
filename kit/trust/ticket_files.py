"""A ticket: where a backbone's servers are, and its certificate for one party's own key.

It is no use to anyone else. Its signature proves only that its parts belong together.
"""

import ipaddress
import re
from collections.abc import Sequence
from typing import Annotated

import msgspec

from kit.trust import backbone_authority, certificates, json_files, keys, seals
from kit.trust.backbone_authority import Admitted, Issuer
from kit.trust.introductions import Party
from kit.words import Refusal, typed

FORMAT = "tasuki-ticket"
VERSION = 1
MAX_BYTES = 1024 * 1024
DEFAULT_PORT = 4222
_CONTEXT = b"tasuki ticket 1\0"
_SEALER = "backbone"
_ADDRESS = re.compile(
    r"(?:\[(?P<six>[0-9a-f:.]+)\]|(?P<host>[a-z0-9.-]{1,253}))(?::(?P<port>[0-9]{1,5}))?"
)
_HOST_NAME = re.compile(r"((?!-)[a-z0-9-]{1,63}(?<!-)\.)*[a-z][a-z0-9-]{0,62}(?<!-)")


class Ticket(msgspec.Struct, frozen=True):
    servers: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]  # each as HOST:PORT
    authority_pem: str
    certificate_pem: str
    sealed_consumer: bytes  # the name of its consumers, sealed to the party

    @property
    def party(self) -> Admitted:
        return backbone_authority.admitted(self.authority_pem, self.certificate_pem)

    @property
    def party_id(self) -> str:
        return certificates.node_id(certificates.from_pem(self.certificate_pem.encode()))

    @property
    def fingerprint(self) -> str:
        """The backbone's, to be read out over the telephone."""
        return certificates.fingerprint(certificates.from_pem(self.authority_pem.encode()))

    def consumer(self, own: keys.Keys) -> str:
        return seals.unseal(self.sealed_consumer, _SEALER, own).decode()


class _File(json_files.Header):
    ticket: Ticket
    signature: bytes


def split_address(text: str) -> tuple[str, int]:
    """What passes is safe in a URL and in a server's configuration."""
    if found := _ADDRESS.fullmatch(typed.half_width(text).lower()):
        host, port = found["six"] or found["host"], int(found["port"] or DEFAULT_PORT)
        try:
            is_host = not ipaddress.ip_address(host).is_unspecified
        except ValueError:
            is_host = not found["six"] and bool(_HOST_NAME.fullmatch(host))
        if is_host and 0 < port < 2**16:
            return host, port
    raise Refusal("backbone.bad_address", address=text)


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def issue(issuer: Issuer, party: Party, servers: Sequence[str], consumer: str) -> bytes:
    try:
        sealed = seals.seal(consumer.encode(), _SEALER, {party.id: party.sealing_key})
    except ValueError as error:
        raise Refusal("introduction.not_one").about(party.name) from error
    shown = (issuer.certificate, issuer.for_party(party))
    authority_pem, certificate_pem = (certificates.to_pem(it).decode() for it in shown)
    ticket = Ticket(tuple(servers), authority_pem, certificate_pem, sealed)
    file = _File(FORMAT, VERSION, ticket, keys.sign(issuer.key, _signed(ticket)))
    return json_files.encode(file)


def decode(data: bytes) -> Ticket:
    text = json_files.checked_text(data, FORMAT, VERSION, Refusal("backbone.not_a_ticket"))
    try:
        file = msgspec.json.decode(text, type=_File)
        key = certificates.key_of(certificates.from_pem(file.ticket.authority_pem.encode()))
    except ValueError as error:
        raise Refusal("trust.altered") from error
    if not keys.is_signed(key, _signed(file.ticket), file.signature):
        raise Refusal("trust.altered")
    for server in file.ticket.servers:
        split_address(server)
    return file.ticket


def _signed(ticket: Ticket) -> bytes:
    fields = (ticket.servers, ticket.authority_pem, ticket.certificate_pem, ticket.sealed_consumer)
    return _CONTEXT + msgspec.json.encode(fields)
