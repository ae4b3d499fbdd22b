"""A backbone's own certificate authority, and what its certificates say.

No town's authority is trusted on a backbone, since it could issue any other town's name.
"""

import ipaddress
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from cryptography import x509
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from kit.trust import certificates, keys
from kit.trust.certificates import Certificate
from kit.trust.introductions import Party
from kit.words import Refusal

# The servers know each user by the URI in its certificate.
OPERATOR = "urn:tasuki:operator"

_CLIENT, _SERVER = ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH
_ROLE, _NAME, _AREA = (
    NameOID.ORGANIZATIONAL_UNIT_NAME,
    NameOID.ORGANIZATION_NAME,
    NameOID.LOCALITY_NAME,
)


@dataclass(frozen=True)
class Admitted:
    """An HQ or a gateway, as the backbone's operator admitted it."""

    id: str
    role: Literal["hq", "gateway"]
    name: str
    area: str  # a gateway has none
    key: keys.VerifyingKey


@dataclass(frozen=True)
class Issuer:
    key: keys.SigningKey
    certificate: Certificate

    @classmethod
    def generate(cls, role: str) -> "Issuer":
        key = keys.Keys.generate().signing
        public = key.public_key()
        name = certificates.name_for(role, public)
        return cls(key, certificates.sign(public, name, key, name, is_authority=True))

    def for_party(self, party: Party) -> Certificate:
        said = {
            _ROLE: party.role,
            _NAME: party.name,
            _AREA: party.area,
            NameOID.COMMON_NAME: party.id,
        }
        name = x509.Name([x509.NameAttribute(oid, text) for oid, text in said.items() if text])
        known_as = x509.UniformResourceIdentifier(user(party))
        return self._issue(certificates.key_of(party.certificate), name, known_as, [_CLIENT])

    def for_operator(self, key: keys.VerifyingKey) -> Certificate:
        known_as = x509.UniformResourceIdentifier(OPERATOR)
        return self._issue(key, certificates.name_for("operator", key), known_as, [_CLIENT])

    def for_server(self, key: keys.VerifyingKey, host: str, *, dials: bool) -> Certificate:
        try:
            known_as: x509.GeneralName = x509.IPAddress(ipaddress.ip_address(host))
        except ValueError:
            known_as = x509.DNSName(host)
        uses = [_SERVER, _CLIENT] if dials else [_SERVER]
        return self._issue(key, certificates.name_for("server", key), known_as, uses)

    def _issue(
        self,
        key: keys.VerifyingKey,
        name: x509.Name,
        known_as: x509.GeneralName,
        uses: Sequence[x509.ObjectIdentifier],
    ) -> Certificate:
        said = (x509.SubjectAlternativeName([known_as]), x509.ExtendedKeyUsage(uses))
        return certificates.sign(key, name, self.key, self.certificate.subject, said)


def user(party: Party) -> str:
    return f"urn:tasuki:{party.role}:{party.id}"


def admitted(authority_pem: str, certificate_pem: str | bytes) -> Admitted:
    try:
        pem = certificate_pem.encode() if isinstance(certificate_pem, str) else certificate_pem
        certificate = certificates.from_pem(pem)
        if not certificates.is_issued_by(
            certificate, certificates.from_pem(authority_pem.encode())
        ):
            raise Refusal("backbone.not_issued")
        said = {it.oid: str(it.value) for it in certificate.subject}
        key = certificates.key_of(certificate)
    except ValueError as error:
        raise Refusal("backbone.not_issued") from error
    match said.get(_ROLE):
        case "hq" | "gateway" as role:
            return Admitted(keys.node_id(key), role, said.get(_NAME, ""), said.get(_AREA, ""), key)
    raise Refusal("backbone.not_issued")
