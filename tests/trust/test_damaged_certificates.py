import ssl

import pytest

from kit.trust import certificates, introductions
from kit.trust.credentials import Credentials
from kit.words import Refusal

P_256 = bytes.fromhex("2a8648ce3d030107")
ELLIPTIC = bytes.fromhex("2a8648ce3d0201")


@pytest.mark.parametrize("name", [P_256, ELLIPTIC], ids=["curve", "algorithm"])
def test_an_introduction_whose_key_is_of_an_unknown_kind_is_refused(name):
    own = Credentials.self_made()
    der = ssl.PEM_cert_to_DER_cert(certificates.to_pem(own.hq).decode())
    pem = ssl.DER_cert_to_PEM_cert(der.replace(name, name[:-1] + b"\x7f"))
    party = introductions.Party("hq", "八丈町", "134015", pem, own.keys.sealing_public)
    with pytest.raises(Refusal) as refused:
        introductions.decode(introductions.encode(party, own.keys.signing))
    assert refused.value.phrase.key == "trust.altered"


def test_a_callers_certificate_of_an_unknown_version_is_a_value_error():
    der = ssl.PEM_cert_to_DER_cert(certificates.to_pem(Credentials.self_made().hq).decode())
    with pytest.raises(ValueError, match="version"):
        certificates.from_der(der.replace(b"\xa0\3\2\1\2", b"\xa0\3\2\1\x09"))
