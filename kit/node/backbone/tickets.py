"""The ticket by which this HQ or gateway uses a backbone."""

from pathlib import Path

from kit.node import files, log
from kit.node.home import Node
from kit.node.membership import introducing
from kit.trust import backbone_authority, ticket_files
from kit.trust.backbone_authority import Admitted
from kit.trust.ticket_files import Ticket
from kit.words import Refusal, phrase

__all__ = ["Admitted", "Ticket", "held", "join", "leave", "proved", "read", "required"]

_TICKET = "backbone_ticket"


def held(node: Node) -> Ticket | None:
    return node.recall(_TICKET, Ticket)


def required(node: Node) -> Ticket:
    if ticket := held(node):
        return ticket
    raise Refusal("backbone.no_ticket")


def proved(node: Node, certificate_pem: str | bytes) -> Admitted:
    """Who this is, by our backbone's word. Only the servers know whether it has been expelled."""
    return backbone_authority.admitted(required(node).authority_pem, certificate_pem)


def read(node: Node, path: Path) -> Ticket:
    """A ticket that this home can use."""
    own = introducing.own_credentials(node).keys.signing.public_key()
    with files.naming(path):
        ticket = ticket_files.decode(files.read(path, ticket_files.MAX_BYTES))
        if (party := ticket.party).key != own:
            raise Refusal("backbone.anothers_ticket", name=party.name, id=party.id)
    return ticket


def join(node: Node, ticket: Ticket) -> None:
    with node.transaction():
        node.remember(_TICKET, ticket)
        log.write(node, phrase("backbone.joined", fingerprint=ticket.fingerprint))


def leave(node: Node) -> None:
    with node.transaction():
        log.write(node, phrase("backbone.left", fingerprint=required(node).fingerprint))
        node.remember(_TICKET, None)
