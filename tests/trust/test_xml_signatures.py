"""What signxml does with the parts of a signature that nobody signs."""

import base64

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, ed25519
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from lxml import etree

from kit.trust import certificates, keys, xml_signatures
from kit.words import Refusal

P256 = bytes.fromhex("2a8648ce3d030107")


def der(key):
    return key.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)


@pytest.mark.parametrize(
    "added",
    [
        der(ed25519.Ed25519PrivateKey.generate()),
        der(ec.generate_private_key(ec.SECP256R1())),
        der(ec.generate_private_key(ec.SECP256R1())).replace(P256, P256[:-1] + b"\x63"),
    ],
    ids=["of another kind", "somebody else's", "on an unknown curve"],
)
def test_a_key_that_is_added_to_a_true_signature_is_refused(added):
    key = keys.Keys.generate().signing
    hq = certificates.Authority(certificates.self_signed(key), "134015")
    root = etree.fromstring(xml_signatures.sign(etree.Element("a"), key, hq.certificate))
    assert xml_signatures.verify(root, [hq]).xml == b"<a></a>"
    tag = "{http://www.w3.org/2009/xmldsig11#}DEREncodedKeyValue"
    etree.SubElement(root.find(".//{*}KeyInfo"), tag).text = base64.b64encode(added)
    with pytest.raises(Refusal, match="altered"):
        xml_signatures.verify(root, [hq])
