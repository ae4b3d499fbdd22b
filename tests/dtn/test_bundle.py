from dataclasses import replace

import cbor2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtn import bundle, forwarding
from dtn.bundle import Block, Bundle, BundleError, Crc, Fault, Primary

# Made by another implementation: CRC-16, from dtn://hq/ to dtn://b.dtn/sink.
FOREIGN = bytes.fromhex(
    "9f8907000182016c2f2f622e64746e2f73696e6b8201652f2f68712f820100821b000000c62bde0222011b00000014"
    "1dd7600042daee86010100014568656c6c6f424bf3ff"
)
PRIMARY = Primary("dtn://b/sink", "dtn://a/", created=0, sequence=2**63 - 1, lifetime=1000)
OURS = forwarding.originate(PRIMARY, b"hello")


def fault_of(data):
    with pytest.raises(BundleError) as caught:
        bundle.decode(data)
    return caught.value.fault


def test_a_foreign_bundle_is_read_and_written_back_byte_for_byte():
    decoded = bundle.decode(FOREIGN)
    assert (decoded.primary.source, decoded.primary.destination) == (
        "dtn://hq/",
        "dtn://b.dtn/sink",
    )
    assert (decoded.primary.crc, decoded.payload.data) == (Crc.X25, b"hello")
    assert bundle.encode(decoded) == FOREIGN


@given(
    st.sampled_from(["dtn://a/b", "dtn:none", "ipn:3.14"]),
    st.integers(0, 2**64 - 1),
    st.sampled_from(Crc),
    st.binary(),
)
def test_any_bundle_survives_the_wire(endpoint, number, crc, payload):
    primary = Primary(endpoint, endpoint, number, number, number, crc=crc)
    sent = Bundle(primary, (Block(192, 2, payload, crc=crc),), Block(1, 1, payload, crc=crc))
    assert bundle.decode(bundle.encode(sent)) == sent


def test_a_bundle_cut_anywhere_is_called_truncated():
    data = bundle.encode(OURS)
    assert {fault_of(data[:length]) for length in range(len(data))} == {Fault.TRUNCATED}


def test_no_flipped_bit_passes():
    data = bundle.encode(OURS)
    faults = {
        fault_of((int.from_bytes(data) ^ (1 << bit)).to_bytes(len(data)))
        for bit in range(len(data) * 8)
    }
    assert Fault.BAD_CRC in faults


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        (b"<xml/>", Fault.MALFORMED),
        (b"\x9f\xff", Fault.MALFORMED),
        (FOREIGN + b"\x00", Fault.MALFORMED),
        (b"\x9f" + b"\x81" * 5000 + b"\x00\xff", Fault.MALFORMED),
        (b"\x9f" + cbor2.dumps(cbor2.CBORTag(35, "(a+)+")) + b"\xff", Fault.MALFORMED),
        (FOREIGN.replace(b"\x89\x07", b"\x89\x06"), Fault.VERSION),
        (FOREIGN.replace(b"\x89\x07\x00", b"\x89\x07\x01"), Fault.FRAGMENT),
        (FOREIGN.replace(b"hello", b"jello"), Fault.BAD_CRC),
        (bundle.encode(replace(OURS, extensions=OURS.extensions * 2)), Fault.MALFORMED),
        (bundle.encode(replace(OURS, payload=Block(7, 9, b""))), Fault.MALFORMED),
    ],
    ids=lambda value: value if isinstance(value, Fault) else "",
)
def test_bad_bytes_are_refused_by_their_fault(data, fault):
    assert fault_of(data) == fault


def test_a_bundle_over_the_limit_is_refused_unread():
    assert fault_of(bytes(bundle.MAX_BYTES + 1)) == Fault.TOO_LARGE


def test_the_key_ignores_the_journey_but_not_the_payload():
    assert forwarding.forward(OURS, 5000).key == OURS.key
    assert forwarding.originate(PRIMARY, b"forged").key != OURS.key
