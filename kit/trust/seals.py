"""Sealing bytes so that only named nodes can read them.

    [{node ID: HPKE(content key), ..., 0: label}, ChaCha20-Poly1305(padded text)]

HPKE (RFC 9180) is in base mode and says nothing of the sender: whatever is sealed is also signed.
"""

from collections.abc import Mapping

import cbor2
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hpke
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from dtn import cbor
from kit.trust.keys import Keys
from kit.words import Refusal

_SUITE = hpke.Suite(hpke.KEM.X25519, hpke.KDF.HKDF_SHA256, hpke.AEAD.CHACHA20_POLY1305)
# Each content key encrypts once, so its nonce need not vary.
_NONCE = bytes(12)
# Padding keeps a bundle's size from telling the length of a name.
_PAD_TO = 1024
_LABEL = 0


def seal(text: bytes, sender: str, readers: Mapping[str, bytes], label: str = "") -> bytes:
    """`readers` gives the public key of each node that may open it. Any can read the label."""
    key = ChaCha20Poly1305.generate_key()
    wrapped: dict[str | int, bytes | str] = {
        reader: _SUITE.encrypt(key, X25519PublicKey.from_public_bytes(public), _context(sender))
        for reader, public in readers.items()
    }
    if label:
        wrapped[_LABEL] = label
    padded = text + b"\x80" + bytes(-(len(text) + 1) % _PAD_TO)  # ISO/IEC 7816-4
    return cbor2.dumps([wrapped, ChaCha20Poly1305(key).encrypt(_NONCE, padded, None)])


def is_for(sealed: bytes, node_id: str) -> bool:
    return node_id in _parts(sealed)[0]


def readers(sealed: bytes) -> set[str]:
    return {reader for reader in _parts(sealed)[0] if isinstance(reader, str)}


def label_of(sealed: bytes) -> str:
    label = _parts(sealed)[0].get(_LABEL)
    return label if isinstance(label, str) else ""


def unseal(sealed: bytes, sender: str, reader: Keys) -> bytes:
    wrapped, ciphertext = _parts(sealed)
    own = wrapped.get(reader.node_id)
    if not isinstance(own, bytes):
        raise Refusal("trust.cannot_open")
    try:
        key = _SUITE.decrypt(own, reader.sealing, _context(sender))
        padded = ChaCha20Poly1305(key).decrypt(_NONCE, ciphertext, None)
    except (InvalidTag, ValueError) as error:
        raise Refusal("trust.cannot_open") from error
    return padded.rpartition(b"\x80")[0]


def _parts(sealed: bytes) -> tuple[dict[object, object], bytes]:
    try:
        match cbor.loads(sealed):
            case [dict(wrapped), bytes(ciphertext)]:
                return wrapped, ciphertext
    except ValueError as error:
        raise Refusal("trust.cannot_open") from error
    raise Refusal("trust.cannot_open")


def _context(sender: str) -> bytes:
    # Naming the sender stops another node from signing a captured seal as its own.
    return f"tasuki seal 1 from {sender}".encode()
