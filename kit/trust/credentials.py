"""Who a node is, and whose: its keys, its certificate and its HQ's."""

from dataclasses import dataclass

import msgspec

from kit.trust import certificates
from kit.trust.certificates import Certificate
from kit.trust.keys import Keys, to_pem


class Pems(msgspec.Struct, frozen=True):
    """Credentials as text. Each field is a key of a join file, and a file in a home."""

    signing_key: str
    sealing_key: str
    certificate: str
    hq_certificate: str


@dataclass(frozen=True)
class Credentials:
    keys: Keys
    certificate: Certificate
    hq: Certificate

    @classmethod
    def self_made(cls, role: str = "hq") -> "Credentials":
        keys = Keys.generate()
        certificate = certificates.self_signed(keys.signing, role)
        return cls(keys, certificate, certificate)

    def for_new_node(self, role: str) -> "Credentials":
        keys = Keys.generate()
        issued = certificates.issue(keys.signing.public_key(), role, self.keys.signing, self.hq)
        return Credentials(keys, issued, self.hq)

    def to_pems(self) -> Pems:
        return Pems(
            to_pem(self.keys.signing).decode(),
            to_pem(self.keys.sealing).decode(),
            certificates.to_pem(self.certificate).decode(),
            certificates.to_pem(self.hq).decode(),
        )

    @classmethod
    def from_pems(cls, pems: Pems) -> "Credentials":
        """Raises ValueError unless the four belong together."""
        keys = Keys.from_pem(pems.signing_key.encode(), pems.sealing_key.encode())
        certificate = certificates.from_pem(pems.certificate.encode())
        hq = certificates.from_pem(pems.hq_certificate.encode())
        if not all(certificates.is_issued_by(each, hq) for each in (hq, certificate)):
            raise ValueError("a certificate is not from this HQ")
        if certificates.node_id(certificate) != keys.node_id:
            raise ValueError("the certificate is for another key")
        return cls(keys, certificate, hq)
