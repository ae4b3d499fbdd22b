"""The secret file that makes a node: its keys, its certificate, and the roster so far."""

import msgspec

from dtn import bundle
from kit.trust.credentials import Credentials, Pems
from kit.words import Refusal, typed

FORMAT = "tasuki-join"
VERSION = 1
# Room for a roster of some 20,000 nodes.
MAX_BYTES = 16 * 1024 * 1024


class _Header(msgspec.Struct):
    format: str
    version: int


class _File(_Header):
    credentials: Pems
    roster: list[bytes]


def encode(credentials: Credentials, roster: list[bundle.Bundle]) -> bytes:
    file = _File(FORMAT, VERSION, credentials.to_pems(), [bundle.encode(each) for each in roster])
    return msgspec.json.format(msgspec.json.encode(file)) + b"\n"


def decode(data: bytes) -> tuple[Credentials, list[bundle.Bundle]]:
    try:
        text = data.decode(typed.marked_encoding(data) or "utf-8")
        header = msgspec.json.decode(text, type=_Header)
    except (ValueError, RecursionError) as error:
        raise Refusal("trust.not_join_file") from error
    if header.format != FORMAT:
        raise Refusal("trust.not_join_file")
    if header.version > VERSION:
        raise Refusal("file.newer", version=header.version)
    try:
        file = msgspec.json.decode(text, type=_File)
        credentials = Credentials.from_pems(file.credentials)
        return credentials, [bundle.decode(entry) for entry in file.roster]
    except (ValueError, bundle.BundleError) as error:
        raise Refusal("trust.damaged_join_file") from error
