"""The secret file that makes a node: its keys, its certificate, and the roster so far."""

import msgspec

from dtn import bundle
from kit.trust import json_files
from kit.trust.credentials import Credentials, Pems
from kit.words import Refusal

FORMAT = "tasuki-join"
VERSION = 1
# Room for a roster of some 20,000 nodes.
MAX_BYTES = 16 * 1024 * 1024


class _File(json_files.Header):
    credentials: Pems
    roster: list[bytes]


def encode(credentials: Credentials, roster: list[bundle.Bundle]) -> bytes:
    file = _File(FORMAT, VERSION, credentials.to_pems(), [bundle.encode(each) for each in roster])
    return json_files.encode(file)


def decode(data: bytes) -> tuple[Credentials, list[bundle.Bundle]]:
    text = json_files.checked_text(data, FORMAT, VERSION, Refusal("trust.not_join_file"))
    try:
        file = msgspec.json.decode(text, type=_File)
        credentials = Credentials.from_pems(file.credentials)
        return credentials, [bundle.decode(entry) for entry in file.roster]
    except (ValueError, bundle.BundleError) as error:
        raise Refusal("trust.damaged_join_file") from error
