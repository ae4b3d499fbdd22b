import contextlib
import ssl

import pytest

from kit.trust import certificates
from kit.trust.credentials import Credentials

HQ = Credentials.self_made()


def handshake(folder, client, server):
    """Mutual TLS 1.3 in memory, as OpenSSL judges it."""
    to_server, to_client = ssl.MemoryBIO(), ssl.MemoryBIO()
    ends = []
    for credentials, protocol, pipes in (
        (client, ssl.PROTOCOL_TLS_CLIENT, (to_client, to_server)),
        (server, ssl.PROTOCOL_TLS_SERVER, (to_server, to_client)),
    ):
        pems = credentials.to_pems()
        (folder / "own.pem").write_text(pems.certificate + pems.signing_key)
        context = ssl.SSLContext(protocol)
        context.check_hostname, context.verify_mode = False, ssl.CERT_REQUIRED
        context.minimum_version = ssl.TLSVersion.TLSv1_3
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        context.load_cert_chain(folder / "own.pem")
        context.load_verify_locations(cadata=pems.hq_certificate)
        ends.append(context.wrap_bio(*pipes, server_side=protocol == ssl.PROTOCOL_TLS_SERVER))
    for end in ends * 3:
        with contextlib.suppress(ssl.SSLWantReadError):
            end.do_handshake()
    return [end.version() for end in ends]


def test_openssl_accepts_a_towns_certificates_in_both_directions(tmp_path):
    shelter, ferry = HQ.for_new_node("shelter"), HQ.for_new_node("ferry")
    for client, server in ((ferry, shelter), (ferry, HQ), (HQ, shelter)):
        assert handshake(tmp_path, client, server) == ["TLSv1.3"] * 2


def test_openssl_refuses_another_towns_certificate(tmp_path):
    with pytest.raises(ssl.SSLCertVerificationError):
        handshake(tmp_path, Credentials.self_made().for_new_node("ferry"), HQ)


def test_a_certificate_is_valid_at_any_time_that_a_clock_could_show():
    certificate = HQ.for_new_node("shelter").certificate
    assert certificate.not_valid_before_utc.year < 1970
    assert certificate.not_valid_after_utc.year == 9999


def test_a_certificate_made_by_a_shelter_is_not_hqs():
    forged = HQ.for_new_node("shelter").for_new_node("shelter")
    assert forged.certificate.issuer == HQ.certificate.subject
    assert not certificates.is_issued_by(forged.certificate, HQ.certificate)
