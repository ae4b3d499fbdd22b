"""An introduction: the public file by which an HQ or a gateway makes itself known to others.

Its signature proves only that its parts belong together. Who sent it is for a person to check.
"""

from typing import Annotated, Literal

import msgspec

from kit.trust import certificates, json_files, keys
from kit.trust.certificates import Certificate
from kit.words import Refusal

FORMAT = "tasuki-introduction"
VERSION = 1
MAX_BYTES = 1024 * 1024
_CONTEXT = b"tasuki introduction 1\0"


class Party(msgspec.Struct, frozen=True):
    role: Literal["hq", "gateway"]
    name: Annotated[str, msgspec.Meta(min_length=1, max_length=100)]
    area: Annotated[str, msgspec.Meta(pattern=r"\A([0-9]{6})?\Z")]  # a gateway has none
    certificate_pem: str
    sealing_key: Annotated[bytes, msgspec.Meta(min_length=32, max_length=32)]

    @property
    def certificate(self) -> Certificate:
        return certificates.from_pem(self.certificate_pem.encode())

    @property
    def id(self) -> str:
        return certificates.node_id(self.certificate)

    @property
    def fingerprint(self) -> str:
        return certificates.fingerprint(self.certificate)


class _File(json_files.Header):
    party: Party
    signature: bytes


def encode(party: Party, key: keys.SigningKey) -> bytes:
    file = _File(FORMAT, VERSION, party, keys.sign(key, _signed(party), is_repeatable=True))
    return json_files.encode(file)


def decode(data: bytes) -> Party:
    text = json_files.checked_text(data, FORMAT, VERSION, Refusal("introduction.not_one"))
    try:
        file = msgspec.json.decode(text, type=_File)
        key = certificates.key_of(file.party.certificate)
    except ValueError as error:
        raise Refusal("trust.altered") from error
    if not keys.is_signed(key, _signed(file.party), file.signature):
        raise Refusal("trust.altered")
    return file.party


def _signed(party: Party) -> bytes:
    fields = (party.role, party.name, party.area, party.certificate_pem, party.sealing_key)
    return _CONTEXT + msgspec.json.encode(fields)
