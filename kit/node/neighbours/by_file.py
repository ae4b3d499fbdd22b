"""Letters in a file, for neighbours with no backbone between them."""

from dataclasses import dataclass
from pathlib import Path

import msgspec

from kit.node import files, log
from kit.node.home import Node
from kit.node.neighbours import away, hosting, letters, towns
from kit.node.rolls import directory, scrubbing
from kit.trust import json_files
from kit.trust.introductions import Party
from kit.words import Refusal, phrase

FORMAT = "tasuki-guests"
VERSION = 1
_MAX_BYTES = 32 * 2**20


class _File(json_files.Header):
    letters: list[bytes]


@dataclass(frozen=True)
class Taken:
    town: Party
    is_news: bool


def export(node: Node, reader: Party, out: Path) -> int:
    """All of their people, and what we hold of their list. Returns how many it names."""
    with node.transaction():
        listed = hosting.lists(node)[reader.id]
        written = hosting.write(node, reader, listed, listed.parts)
    files.save(out, json_files.encode(_File(FORMAT, VERSION, written)))
    log.write(node, phrase("neighbour.log_exported", town=reader.name))
    return len(listed)


def import_(node: Node, file: Path) -> Taken:
    """All of it, or nothing."""
    node.require_role("home.hq_only", "hq")
    with log.refusals(node), files.naming(file), node.transaction():
        senders = towns.agreed(node)
        opened = [letters.unseal(node, it, senders) for it in _decode(files.read(file, _MAX_BYTES))]
        news = [away.take(node, sender.id, letter) for sender, letter in opened]
    directory.publish(node, at_once=True)
    scrubbing.scrub(node)
    return Taken(opened[0][0], any(news))


def _decode(data: bytes) -> list[bytes]:
    cut_short = Refusal("neighbour.damaged") if FORMAT.encode() in data else None
    text = json_files.checked_text(
        data, FORMAT, VERSION, Refusal("neighbour.not_a_list"), cut_short
    )
    try:
        written = msgspec.json.decode(text, type=_File).letters
    except ValueError as error:
        raise Refusal("neighbour.damaged") from error
    if not written:
        raise Refusal("neighbour.damaged")
    return written
