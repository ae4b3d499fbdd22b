import zlib

import pytest

from dtn import cbor
from kit.node.neighbours import letters
from kit.trust import seals
from kit.words import Refusal
from tests.neighbours import HOME, agree, export
from tests.town import admit


def test_a_letter_between_towns_opens_only_with_its_readers_key(town, other_town, hq, monkeypatch):
    agree(town, other_town)
    admit(hq, "見本 太郎", origin=HOME)
    sent, seal = [], letters.seal
    monkeypatch.setattr(letters, "seal", lambda *said: sent.append(seal(*said)) or sent[-1])
    export(town, other_town)
    opened = b""
    for _, sender, _, sealed, _ in map(cbor.loads, sent):
        text = seals.unseal(sealed, sender, other_town.hq.credentials.keys)
        assert text not in sealed
        with pytest.raises(Refusal):
            seals.unseal(sealed, sender, hq.credentials.keys)
        opened += zlib.decompress(text)
    assert "見本 太郎".encode() in opened
