"""Bundles whose payload is signed by the node that made them.

    payload: [version, body, signature]

The signature covers the primary block too, so nobody can readdress or redate a body.
"""

from dataclasses import replace

import cbor2

from dtn import cbor, forwarding
from dtn.bundle import Bundle, BundleError, Primary, decode, encode
from kit.trust import keys
from kit.words import Refusal

VERSION = 1
# The same key signs XML and certificates; this keeps one kind from passing as another.
_CONTEXT = b"tasuki bundle 1\0"


def sign(
    primary: Primary, body: bytes, key: keys.SigningKey, *, is_repeatable: bool = False
) -> Bundle:
    signed = _CONTEXT + primary.encoded + body
    return _whole(primary, body, keys.sign(key, signed, is_repeatable=is_repeatable))


def verify(bundle: Bundle, key: keys.VerifyingKey) -> bytes:
    """The body, if `key` signed it."""
    body, signature = _parts(bundle)
    # CBOR has endless spellings of one payload, and each would be kept as a new bundle.
    if bundle.payload.data != _payload(body, signature):
        raise Refusal("trust.altered")
    if not keys.is_signed(key, _CONTEXT + bundle.primary.encoded + body, signature):
        raise Refusal("trust.altered")
    return body


def body_of(proved: Bundle) -> bytes:
    """For a bundle whose author is already proved, as all in a store are."""
    return _parts(proved)[0]


def split(bundle: Bundle) -> tuple[bytes, bytes]:
    """Its body, and its sleeve: the same bundle with no body, and no blocks that nobody signs."""
    body, signature = _parts(bundle)
    return body, encode(replace(_whole(bundle.primary, b"", signature), extensions=()))


def join(body: bytes, sleeve: bytes) -> Bundle | None:
    """The bundle that was split, not yet verified. None if that is no sleeve."""
    try:
        empty = decode(sleeve)
        return _whole(empty.primary, body, _parts(empty)[1])
    except (BundleError, Refusal):
        return None


def _whole(primary: Primary, body: bytes, signature: bytes) -> Bundle:
    return forwarding.originate(primary, _payload(body, signature))


def _payload(body: bytes, signature: bytes) -> bytes:
    return cbor2.dumps([VERSION, body, signature])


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
