"""How a home is known outside its town: to its prefecture, its neighbours and a backbone."""

from pathlib import Path

from kit.alerts import areas
from kit.node import files
from kit.node.home import Node
from kit.node.membership import enrolment
from kit.trust import certificates, introductions
from kit.trust.credentials import Credentials, Pems
from kit.trust.introductions import Party
from kit.words import Refusal

_GATEWAYS_OWN = "own_credentials"


def own_credentials(node: Node) -> Credentials:
    """A gateway makes keys of its own, since each that it joined with was made by one town."""
    node.require_role("introduction.role", "hq", "gateway")
    if node.is_hq:
        return node.credentials
    with node.transaction():
        if (pems := node.recall(_GATEWAYS_OWN, Pems)) is None:
            node.remember(_GATEWAYS_OWN, pems := Credentials.self_made("gateway").to_pems())
    return Credentials.from_pems(pems)


def own_party(node: Node) -> Party:
    own, town = own_credentials(node), node.roster.town
    pem, sealing_key = certificates.to_pem(own.certificate).decode(), own.keys.sealing_public
    if node.is_hq:
        return Party("hq", town.name, town.area, pem, sealing_key)
    return Party("gateway", node.member.name, "", pem, sealing_key)


def introduce(node: Node, out: Path) -> Party:
    party = own_party(node)
    files.save(out, introductions.encode(party, own_credentials(node).keys.signing))
    return party


def read_party(path: Path) -> Party:
    with files.naming(path):
        party = introductions.decode(files.read(path, introductions.MAX_BYTES))
        enrolment.checked_name(party.name)
        if party.role == "hq" and areas.parse(party.area) == areas.WHOLE_COUNTRY:
            raise Refusal("area.no_prefecture", code=party.area)
    return party
