"""The text of a QR pass. It holds all that a shelter needs, so no shelter need ask another.

    VZ  version  length  base32(key ID, AES-SIV(CBOR [household, [member, ...]], padding))

Only A to Z and digits pass through every keyboard layout. The length, two digits that count
blocks of 32 characters, lets a desk see the end even when an IME swallows the scanner's Enter.
"""

import base64
import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import cbor2
import msgspec
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESSIV

from dtn import cbor
from kit.roll.events import NEEDS, SEXES, Details
from kit.words import Refusal, typed

VERSION = 1
# No word of romaji begins so, and neither letter is a key of the desk.
PREFIX = "VZ"
KEY_ID_BYTES = 4
# A denser code cannot be read from a cracked phone. It holds some 15 people.
MAX_BLOCKS = 46

_HEADER = re.compile(f"{PREFIX}([1-9])([0-9]{{2}})")
_DEBRIS = re.compile(r"://|^WIFI:|(?=[A-Z]*[0-9])[A-Z0-9]{16}")
_HEADER_LENGTH = 5
_BLOCK_BYTES, _BLOCK_LENGTH = 20, 32
_SIV_BYTES = _ID_BYTES = 16
_NOTE_LENGTH = 40
_CONSENTS = (None, True, False)


class Holder(NamedTuple):
    id: str
    details: Details


class _Member(msgspec.Struct, array_like=True):
    id: bytes
    # Of fixed width, so that a pass's size says nothing of them: sex, consent, protected, needs.
    flags: bytes
    birth: int
    name: bytes
    kana: bytes
    address: bytes | None  # None: as the member before
    phone: bytes | None
    tag: bytes
    note: bytes


def write(holders: Sequence[Holder], key_id: bytes, key: bytes) -> str:
    members, before = [], Details()
    try:
        for person, details in holders:
            members.append(msgspec.structs.astuple(_pack(person, details, before)))
            before = details
        plain = cbor2.dumps([bytes.fromhex(holders[0].details.household or ""), members]) + b"\x80"
    except ValueError as error:
        raise Refusal("trust.bad_record", detail=error) from error
    plain += bytes(-(KEY_ID_BYTES + _SIV_BYTES + len(plain)) % _BLOCK_BYTES)
    blocks = (KEY_ID_BYTES + _SIV_BYTES + len(plain)) // _BLOCK_BYTES
    if blocks > MAX_BLOCKS:
        raise Refusal("pass.too_large")
    header = f"{PREFIX}{VERSION}{blocks:02}"
    sealed = AESSIV(key).encrypt(plain, [header.encode()])
    return header + base64.b32encode(key_id + sealed).decode()


def short(holder: Holder) -> Holder:
    """Without what HQ will have from the shelter that made the pass."""
    return Holder(holder.id, msgspec.structs.replace(holder.details, address=None, phone=None))


def read(text: str, keys: Mapping[bytes, bytes]) -> list[Holder]:
    code = normal(text)
    if not (header := _HEADER.match(code)):
        raise Refusal("pass.not_a_pass")
    if int(header[1]) > VERSION:
        raise Refusal("file.newer", version=int(header[1]))
    body = code[_HEADER_LENGTH:]
    if missing(code) != 0 or not re.fullmatch("[A-Z2-7]+", body):
        raise Refusal("pass.misread")
    data = base64.b32decode(body)
    if (key := keys.get(data[:KEY_ID_BYTES])) is None:
        raise Refusal("pass.unknown_key")
    try:
        plain = AESSIV(key).decrypt(data[KEY_ID_BYTES:], [header[0].encode()])
        content = cbor.loads(plain.rpartition(b"\x80")[0])
        return _unpack(*msgspec.convert(content, tuple[bytes, list[_Member]]))
    except (InvalidTag, ValueError, IndexError, OverflowError) as error:
        raise Refusal("pass.forged") from error


def normal(text: str) -> str:
    """Whatever Caps Lock or an IME made of it."""
    return "".join(typed.half_width(text).upper().split())


def has_begun(text: str) -> bool:
    """No typist writes a pass's header."""
    return bool(_HEADER.match(text))


def missing(beginning: str) -> int | None:
    """How many more characters make this a whole pass, at the least. None if none would."""
    if header := _HEADER.match(beginning):
        return _HEADER_LENGTH + int(header[2]) * _BLOCK_LENGTH - len(beginning)
    could_be = _HEADER.match(beginning + f"{PREFIX}100"[len(beginning) :])
    return _HEADER_LENGTH - len(beginning) + _BLOCK_LENGTH if could_be else None


def is_debris(text: str) -> bool:
    """What a scanner types for half a pass, or for some other code. It is nobody's name."""
    return bool(_DEBRIS.search(typed.half_width(text).upper()))


def _pack(person: str, details: Details, before: Details) -> _Member:
    if len(person) != 2 * _ID_BYTES:
        raise ValueError("not a person's ID")
    flags = (
        SEXES.index(details.sex) + 1 if details.sex in SEXES else 0,
        _CONSENTS.index(details.consent),
        bool(details.protected),
        sum(1 << NEEDS.index(it) for it in details.needs or () if it in NEEDS),
    )
    return _Member(
        bytes.fromhex(person),
        bytes(flags),
        date.fromisoformat(details.birth).toordinal() if details.birth else 0,
        _bytes(details.name),
        _bytes(details.kana),
        None if details.address == before.address else _bytes(details.address),
        None if details.phone == before.phone else _bytes(details.phone),
        _bytes(details.tag),
        # A kitchen must know which allergy.
        _bytes(_beginning(details.note or "") if details.needs else ""),
    )


def _unpack(household: bytes, members: list[_Member]) -> list[Holder]:
    holders, before = [], Details()
    for it in members:
        sex, consent, protected, needs = it.flags
        before = Details(
            name=_text(it.name),
            kana=_text(it.kana),
            birth=date.fromordinal(it.birth).isoformat() if it.birth else None,
            household=household.hex() or None,
            sex=SEXES[sex - 1] if sex else None,
            address=before.address if it.address is None else _text(it.address),
            phone=before.phone if it.phone is None else _text(it.phone),
            needs=tuple(need for bit, need in enumerate(NEEDS) if needs >> bit & 1) or None,
            tag=_text(it.tag),
            note=_text(it.note),
            consent=_CONSENTS[consent],
            protected=bool(protected) or None,
        )
        holders.append(Holder(it.id.hex(), before))
    if not holders or any(len(it.id) != _ID_BYTES for it in members):
        raise ValueError("no person's ID")
    return holders


def _beginning(note: str) -> str:
    return f"{note[:_NOTE_LENGTH]}…" if len(note) > _NOTE_LENGTH + 1 else note


def _bytes(text: str | None) -> bytes:
    """Japanese is a third shorter in UTF-16. No UTF-8 begins with FF."""
    return min((text or "").encode(), b"\xff" + (text or "").encode("utf-16-be"), key=len)


def _text(data: bytes) -> str | None:
    return (data[1:].decode("utf-16-be") if data.startswith(b"\xff") else data.decode()) or None
