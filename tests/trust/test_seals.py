import cbor2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kit.trust import seals
from kit.trust.keys import Keys
from kit.words import Refusal

HQ, SECOND_DESK, FERRY = Keys.generate(), Keys.generate(), Keys.generate()
READERS = {keys.node_id: keys.sealing_public for keys in (HQ, SECOND_DESK)}


@given(st.binary(max_size=2100) | st.sampled_from([b"\x80\x00", bytes(1023), bytes(1024)]))
def test_each_reader_opens_what_was_sealed(text):
    sealed = seals.seal(text, "sender", READERS)
    assert seals.unseal(sealed, "sender", HQ) == seals.unseal(sealed, "sender", SECOND_DESK) == text


def test_another_nodes_key_opens_nothing_even_when_put_in_a_readers_place():
    wrapped, ciphertext = cbor2.loads(seals.seal(b"name", "sender", READERS))
    for readers in (wrapped, {FERRY.node_id: wrapped[HQ.node_id]}):
        with pytest.raises(Refusal, match="cannot be opened"):
            seals.unseal(cbor2.dumps([readers, ciphertext]), "sender", FERRY)


def test_a_captured_seal_cannot_pass_as_another_senders():
    with pytest.raises(Refusal, match="cannot be opened"):
        seals.unseal(seals.seal(b"name", "sender", READERS), "thief", HQ)


def test_size_does_not_tell_the_length_of_a_name():
    assert len({len(seals.seal(bytes(size), "sender", READERS)) for size in (600, 700)}) == 1
