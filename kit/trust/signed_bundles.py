"""Bundles whose payload is signed by the node that made them.

    payload: [version, body, signature]

The signature covers the primary block too, so nobody can readdress or redate a body.
"""

import cbor2

from dtn import cbor, forwarding
from dtn.bundle import Bundle, Primary
from kit.trust import keys
from kit.words import Refusal

VERSION = 1
# The same key signs XML and certificates; this keeps one kind from passing as another.
_CONTEXT = b"tasuki bundle 1\0"


def sign(primary: Primary, body: bytes, key: keys.SigningKey) -> Bundle:
    signature = keys.sign(key, _CONTEXT + primary.encoded + body)
    return forwarding.originate(primary, cbor2.dumps([VERSION, body, signature]))


def verify(bundle: Bundle, key: keys.VerifyingKey) -> bytes:
    """The body, if `key` signed it."""
    body, signature = _parts(bundle)
    if not keys.is_signed(key, _CONTEXT + bundle.primary.encoded + body, signature):
        raise Refusal("trust.altered")
    return body


def body_of(proved: Bundle) -> bytes:
    """For a bundle whose author is already proved, as all in a store are."""
    return _parts(proved)[0]


def _parts(bundle: Bundle) -> tuple[bytes, bytes]:
    try:
        match cbor.loads(bundle.payload.data):
            case [int(version), *_] if version > VERSION:
                raise Refusal("file.newer", version=version)
            case [1, bytes(body), bytes(signature)]:
                return body, signature
    except ValueError as error:
        raise Refusal("trust.altered") from error
    raise Refusal("trust.altered")
