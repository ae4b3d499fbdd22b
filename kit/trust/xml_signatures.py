"""Enveloped XML signatures over a whole document."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

from cryptography.exceptions import UnsupportedAlgorithm
from lxml import etree
from signxml.algorithms import CanonicalizationMethod, DigestAlgorithm, SignatureMethod
from signxml.exceptions import SignXMLException
from signxml.signer import XMLSigner
from signxml.verifier import SignatureConfiguration, XMLVerifier

from kit.trust import certificates
from kit.trust.certificates import Authority, Certificate
from kit.trust.keys import SigningKey
from kit.words import Refusal

_NAMESPACES = {"ds": "http://www.w3.org/2000/09/xmldsig#"}
_EXPECTED = SignatureConfiguration(
    location="./",
    signature_methods=frozenset({SignatureMethod.ECDSA_SHA256}),
    digest_algorithms=frozenset({DigestAlgorithm.SHA256}),
    # Keeps signxml from asking this machine's clock.
    verification_time=certificates.NOT_BEFORE,
)
_FAULTS = (
    *(SignXMLException, etree.LxmlError),
    *(KeyError, TypeError, ValueError),  # from a signature with empty or unknown parts
    *(NotImplementedError, UnsupportedAlgorithm),  # from a key in KeyInfo, which anyone can add
)


@dataclass(frozen=True)
class Verified:
    authority: Authority
    xml: bytes  # exactly what the signature covers, and all that may be believed


def sign(root: etree._Element, key: SigningKey, certificate: Certificate) -> bytes:
    signer = XMLSigner(
        signature_algorithm=SignatureMethod.ECDSA_SHA256,
        c14n_algorithm=CanonicalizationMethod.EXCLUSIVE_XML_CANONICALIZATION_1_0,
    )
    signed = signer.sign(root, key=key, cert=[certificate])
    return b'<?xml version="1.0" encoding="UTF-8"?>\n%b\n' % etree.tostring(
        signed, encoding="UTF-8"
    )


def verify(root: etree._Element, authorities: Sequence[Authority]) -> Verified:
    authority = _authority_of(_signer(root), authorities)
    # A signature over one part would let the rest be forged around it.
    references = root.findall("ds:Signature/ds:SignedInfo/ds:Reference", _NAMESPACES)
    if [reference.get("URI") for reference in references] != [""]:
        raise Refusal("trust.altered")
    try:
        result = XMLVerifier().verify(
            root, x509_cert=authority.certificate, expect_config=_EXPECTED
        )
    except _FAULTS as error:
        raise Refusal("trust.altered") from error
    assert not isinstance(result, list)  # one reference was asked for
    return Verified(authority, result.signed_data)


def _signer(root: etree._Element) -> Certificate:
    if root.find("ds:Signature", _NAMESPACES) is None:
        raise Refusal("trust.unsigned")
    path = "ds:Signature/ds:KeyInfo/ds:X509Data/ds:X509Certificate"
    try:
        return certificates.from_der(base64.b64decode(root.findtext(path, "", _NAMESPACES)))
    except ValueError as error:
        raise Refusal("trust.no_certificate") from error


def _authority_of(signer: Certificate, authorities: Sequence[Authority]) -> Authority:
    for authority in authorities:
        if signer == authority.certificate:
            return authority
    for authority in authorities:
        if certificates.is_issued_by(signer, authority.certificate):
            raise Refusal("trust.not_hq", node=certificates.node_id(signer))
    raise Refusal("trust.other_town")
