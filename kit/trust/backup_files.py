"""A backup's outer form: any stream of bytes, encrypted under a passphrase.

    header: magic, version (2), salt (16), proof of the passphrase (16), CRC-32 of those (4)
    body:   Cobblestone-256 (C2SP chunked encryption), with the header as its context

The proof and the CRC tell a wrong passphrase from damage, so that nobody retypes in vain.
"""

import hmac
import io
import secrets
import struct
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from cryptography.cobblestone import Cobblestone256Decryptor, Cobblestone256Encryptor
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.kdf.argon2 import Argon2id

from kit.words import Refusal

MAGIC = b"tasuki-backup\n"
# The second holds a gateway's further towns, which a release that knows only the first would drop.
ONE_HOME, MANY_HOMES = 1, 2
VERSION = MANY_HOMES
_START = struct.Struct(f">{len(MAGIC)}sH")
_SALT_BYTES, _PROOF_BYTES, _CRC_BYTES, _KEY_BYTES = 16, 16, 4, 32
_HEADER_BYTES = _START.size + _SALT_BYTES + _PROOF_BYTES + _CRC_BYTES
# RFC 9106 section 4, the second choice. The first needs 2 GiB, and a Raspberry Pi must restore.
_COST = {"iterations": 3, "lanes": 4, "memory_cost": 64 * 1024}
_READ_BYTES = 1024 * 1024


@contextmanager
def sealing(out: IO[bytes], passphrase: str, version: int = ONE_HOME) -> Iterator[io.RawIOBase]:
    """What is written inside the block goes to `out`, encrypted."""
    salt = secrets.token_bytes(_SALT_BYTES)
    key, proof = _derive(passphrase, salt)
    header = _with_crc(_START.pack(MAGIC, version) + salt + proof)
    out.write(header)
    encryptor = Cobblestone256Encryptor(key, header)
    yield _Sealer(out, encryptor)
    out.write(encryptor.finalize())


def opened(source: IO[bytes], header: bytes, passphrase: str) -> Iterator[bytes]:
    """Each piece is genuine as it comes. Only the end shows that none is missing."""
    salt, stated = struct.unpack_from(f"{_SALT_BYTES}s{_PROOF_BYTES}s", header, _START.size)
    key, proof = _derive(passphrase, salt)
    if not hmac.compare_digest(proof, stated):
        raise Refusal("backup.wrong_passphrase")
    return _decrypted(source, Cobblestone256Decryptor(key, header))


def read_header(source: IO[bytes]) -> bytes:
    if not (header := source.read(_HEADER_BYTES)):
        raise Refusal("file.empty")
    if not header.startswith(MAGIC):
        raise Refusal("backup.not_a_backup")
    if len(header) >= _START.size and (version := _START.unpack_from(header)[1]) > VERSION:
        raise Refusal("file.newer", version=version)
    if len(header) < _HEADER_BYTES or header != _with_crc(header[:-_CRC_BYTES]):
        raise Refusal("backup.damaged")
    return header


def as_typed(passphrase: str) -> str:
    """The same words open it whether an IME made them wide or a paste added a space."""
    return unicodedata.normalize("NFKC", passphrase).strip()


class _Sealer(io.RawIOBase):
    def __init__(self, out: IO[bytes], encryptor: Cobblestone256Encryptor) -> None:
        self._out, self._encryptor = out, encryptor

    def write(self, data: Any) -> int:
        self._out.write(self._encryptor.update(data))
        return len(data)


def _decrypted(source: IO[bytes], decryptor: Cobblestone256Decryptor) -> Iterator[bytes]:
    try:
        while data := source.read(_READ_BYTES):
            yield decryptor.update(data)
        yield decryptor.finalize()
    except InvalidTag as error:
        raise Refusal("backup.damaged") from error


def _derive(passphrase: str, salt: bytes) -> tuple[bytes, bytes]:
    if not (typed := as_typed(passphrase)):
        raise Refusal("backup.empty_passphrase")
    kdf = Argon2id(salt=salt, length=_KEY_BYTES + _PROOF_BYTES, **_COST)  # type: ignore[arg-type]
    derived = kdf.derive(typed.encode(errors="surrogateescape"))
    return derived[:_KEY_BYTES], derived[_KEY_BYTES:]


def _with_crc(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(_CRC_BYTES)
