"""X.509 certificates, with HQ as the town's authority."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.x509.oid import NameOID

from kit.trust import keys

Certificate = x509.Certificate

# Clocks cannot be trusted, so a certificate is valid at any time that one might show. The end is
# RFC 5280's "no well-defined expiration date".
NOT_BEFORE = datetime(1950, 1, 1, tzinfo=UTC)
NOT_AFTER = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)

# How a certificate names its bundle node (RFC 9174 section 4.4.2.1).
_BUNDLE_EID = x509.ObjectIdentifier("1.3.6.1.5.5.7.8.11")
_IA5_STRING = 0x16


@dataclass(frozen=True)
class Authority:
    """Someone whose messages a node obeys, within the area that is their scope."""

    certificate: Certificate
    area: str


def self_signed(key: keys.SigningKey, role: str = "hq") -> Certificate:
    public = key.public_key()
    return _issue(public, role, key, name_for(role, public))


def issue(
    subject: keys.VerifyingKey, role: str, hq_key: keys.SigningKey, hq: Certificate
) -> Certificate:
    return _issue(subject, role, hq_key, hq.subject)


def is_issued_by(certificate: Certificate, issuer: Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
    except (InvalidSignature, UnsupportedAlgorithm, TypeError, ValueError):
        return False
    return True


def key_of(certificate: Certificate) -> keys.VerifyingKey:
    """Raises ValueError for any kind of key but ours."""
    try:
        key = certificate.public_key()
    except UnsupportedAlgorithm as error:
        raise ValueError(str(error)) from error
    if not isinstance(key, keys.VerifyingKey):
        raise ValueError("not an elliptic-curve certificate")
    return key


def node_id(certificate: Certificate) -> str:
    return keys.node_id(key_of(certificate))


def fingerprint(certificate: Certificate) -> str:
    """To be read out over the telephone. It begins with the ID."""
    digits = hashlib.sha256(keys.to_point(key_of(certificate))).hexdigest()
    return " ".join(digits[at : at + 4] for at in range(0, 32, 4))


def to_pem(certificate: Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.PEM)


def from_pem(pem: bytes) -> Certificate:
    return _loaded(x509.load_pem_x509_certificate, pem)


def from_der(der: bytes) -> Certificate:
    return _loaded(x509.load_der_x509_certificate, der)


def name_for(role: str, key: keys.VerifyingKey) -> x509.Name:
    # People's names for a node live in the roster, where they can change.
    common_name = f"tasuki {role} {keys.node_id(key)}"
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)])


def _loaded(load: Callable[[bytes], Certificate], data: bytes) -> Certificate:
    try:
        return load(data)
    except x509.InvalidVersion as error:
        raise ValueError(str(error)) from error


def _issue(
    subject: keys.VerifyingKey, role: str, issuer_key: keys.SigningKey, issuer: x509.Name
) -> Certificate:
    endpoint = f"dtn://{keys.node_id(subject)}/".encode()
    bundle_name = x509.OtherName(_BUNDLE_EID, bytes([_IA5_STRING, len(endpoint)]) + endpoint)
    said = [x509.SubjectAlternativeName([bundle_name])]
    return sign(
        subject, name_for(role, subject), issuer_key, issuer, said, is_authority=role == "hq"
    )


def sign(
    subject: keys.VerifyingKey,
    name: x509.Name,
    issuer_key: keys.SigningKey,
    issuer: x509.Name,
    extensions: Iterable[x509.ExtensionType] = (),
    *,
    is_authority: bool = False,
) -> Certificate:
    usage = x509.KeyUsage(
        digital_signature=True,
        key_cert_sign=is_authority,
        crl_sign=False,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    issuer_id = x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key())
    builder = (
        x509.CertificateBuilder()
        .subject_name(name)
        .issuer_name(issuer)
        .public_key(subject)
        .serial_number(x509.random_serial_number())
        .not_valid_before(NOT_BEFORE)
        .not_valid_after(NOT_AFTER)
        .add_extension(
            x509.BasicConstraints(is_authority, 0 if is_authority else None), critical=True
        )
        .add_extension(usage, critical=True)
    )
    for it in (*extensions, x509.SubjectKeyIdentifier.from_public_key(subject), issuer_id):
        builder = builder.add_extension(it, critical=False)
    return builder.sign(issuer_key, hashes.SHA256())
