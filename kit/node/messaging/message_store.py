"""Messages as stored: the signed bytes, and a summary that saves parsing them for every list."""

import hashlib
import sqlite3
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from functools import cache
from itertools import pairwise
from pathlib import Path

import msgspec

import kit.alerts
from kit.alerts import copies, documents, formats, xmlfile
from kit.alerts.kinds import KINDS
from kit.alerts.lalert import envelope
from kit.alerts.locality import Locality
from kit.alerts.message import Message
from kit.node import clock, database
from kit.node.home import Node
from kit.words import Refusal

_DECODER = msgspec.json.Decoder(Message)


def town_locality(node: Node) -> Locality:
    town = node.roster.town
    return Locality(town.area, town.tsunami_regions, town.quake_regions, ranks=node.roster.ranks)


def summarise(node: Node, verified: bytes) -> Message:
    root = xmlfile.parse(verified)
    message = town_locality(node).narrow(formats.read(root))
    if signer := prefecture_of(node, root):
        return replace(message, distribution_id=id_of(node, root), prefecture=signer)
    return message


def prefecture_of(node: Node, root: xmlfile.Element) -> str:
    """The ID of the sender that an envelope gives, if the roster names that one or ever did."""
    sender, named = xmlfile.text(root, "senderID"), (it.party.id for it in node.roster.prefectures)
    return next((it for it in named if sender == envelope.sender_id(it)), "")


def id_of(node: Node, root: xmlfile.Element) -> str:
    """A prefecture's is kept apart, so that it can never take the place of one of the town's."""
    given, signer = xmlfile.required(root, "distributionID"), prefecture_of(node, root)
    return f"{signer}-{given}" if signer else given


def has(node: Node, distribution_id: str) -> bool:
    query = "SELECT 1 FROM messages WHERE distribution_id = ?"
    return bool(node.db.execute(query, [distribution_id]).fetchall())


def add(
    node: Node, distribution_id: str, signed: bytes, verified: bytes, summary: Message | None
) -> None:
    """`summary` is None for what this release cannot read. A later one will try again."""
    node.db.execute("INSERT INTO messages VALUES (?, ?, ?)", [distribution_id, signed, verified])
    _keep_summary(node, distribution_id, summary)


def forget(node: Node, distribution_id: str) -> None:
    for table in ("messages", "summaries", "message_names", "arrivals"):
        node.db.execute(f"DELETE FROM {table} WHERE distribution_id = ?", [distribution_id])


def load(node: Node, wanted: Iterable[str] | None = None) -> list[Message]:
    """Every message that can be read, or those of them that are wanted."""
    if wanted is None:
        wanted = [it for (it,) in node.db.execute("SELECT distribution_id FROM summaries")]
    by, found = reader(node), []
    for distribution_id in wanted:
        if (by, distribution_id) not in node.summaries:
            try:
                node.summaries[by, distribution_id] = _numbered(node, distribution_id)
            except LookupError:
                continue
        found.append(node.summaries[by, distribution_id])
    readable = [message for message in found if message]
    return _less_dropped(node, readable) if any(it.prefecture for it in readable) else readable


def related(node: Node, message: Message) -> list[Message]:
    """Every revision of each document that this message's own bears on, or is changed by."""
    _name_all(node)
    found = {it.distribution_id: it for it in (message, *load(node, [message.distribution_id]))}
    sought: set[str] = set()
    new = [message]
    while names := {name for it in _unlike(new) for name in _sought_by(it)} - sought:
        sought |= names
        new = load(node, {it for name in names for it in _named(node, name)} - found.keys())
        found |= {it.distribution_id: it for it in new}
    return list(found.values())


def ids_of_copies(node: Node, message: Message) -> list[str]:
    """Its own, and that of another sender's copy of it."""
    if not (node.roster.prefectures and copies.is_shareable(message)):
        return [message.distribution_id]
    every = documents.gather(related(node, message))
    return [it.distribution_id for document in every for it in document.copies_of(message)]


def attaching(node: Node, sha256: str) -> list[str]:
    """The IDs of the messages that have this attachment."""
    _name_all(node)
    return _named(node, f"attaches {sha256}")


def signed(node: Node, message: Message) -> bytes:
    query = "SELECT signed FROM messages WHERE distribution_id = ?"
    [(data,)] = node.db.execute(query, [message.distribution_id])
    return bytes(data)


def _less_dropped(node: Node, messages: list[Message]) -> list[Message]:
    """A dropped prefecture holds nothing up, since the town's HQ may not know what to end.

    What it ended while it was named stays ended, or an old warning would come back.
    """
    town, lapses = town_locality(node), _lapses(node)

    def counts(it: Message) -> bool:
        if it.prefecture not in lapses:
            return True
        grade = None if it.type == "cancel" or it.revokes else town.grade_of(it)
        is_ending, sent = grade is None or grade.lifted, max(it.sent, it.revoked_at or it.sent)
        for dropped, named_again in lapses[it.prefecture]:
            if named_again is None:
                return is_ending and sent <= dropped
            # A lift that was refused meanwhile is off the air by now, and will never come.
            if sent <= dropped and named_again - dropped > KINDS[it.kind].life.usual:
                return is_ending
        return True

    return list(filter(counts, messages))


def _lapses(node: Node) -> dict[str, list[tuple[datetime, datetime | None]]]:
    """For each prefecture, whenever it was dropped, and when it was named again if it was."""
    lapses: dict[str, list[tuple[datetime, datetime | None]]] = {}
    for word, following in pairwise(node.roster.prefectures):
        at, named = clock.to_datetime(following.unix_ms), following.party.id
        if not word.is_dropped:
            lapses.setdefault(word.party.id, []).append((at, None))
        if not following.is_dropped and named in lapses:
            lapses[named][-1] = (lapses[named][-1][0], at)
    return lapses


def _numbered(node: Node, distribution_id: str) -> Message | None:
    summary = _summary(node, distribution_id)
    query = "SELECT rowid FROM messages WHERE distribution_id = ?"
    for (arrival,) in node.db.execute(query, [distribution_id]).fetchall():
        return summary and replace(summary, arrival=arrival)
    raise LookupError(distribution_id)


def _summary(node: Node, distribution_id: str) -> Message | None:
    query = "SELECT summary FROM summaries WHERE distribution_id = ? AND reader = ?"
    for (stored,) in node.db.execute(query, [distribution_id, reader(node)]).fetchall():
        return _DECODER.decode(stored) if stored else None
    query = "SELECT verified FROM messages WHERE distribution_id = ?"
    for (verified,) in node.db.execute(query, [distribution_id]).fetchall():
        try:
            summary = summarise(node, verified)
        except Refusal:
            summary = None
        _renew_summary(node, distribution_id, summary)
        return summary
    raise LookupError(distribution_id)


def _renew_summary(node: Node, distribution_id: str, summary: Message | None) -> bool:
    """False if the disk would not have it, which must not hide a warning that is stored."""
    try:
        _keep_summary(node, distribution_id, summary)
    except sqlite3.OperationalError as error:
        if node.db.conn.in_transaction or database.is_busy(error):
            raise
        return False
    return True


def _keep_summary(node: Node, distribution_id: str, summary: Message | None) -> None:
    row = [distribution_id, reader(node), summary and msgspec.json.encode(summary)]
    with node.transaction():
        node.db.execute("REPLACE INTO summaries VALUES (?, ?, ?)", row)
        node.db.execute("DELETE FROM message_names WHERE distribution_id = ?", [distribution_id])
        node.db.conn.executemany(
            "INSERT INTO message_names VALUES (?, ?)",
            [(name, distribution_id) for name in (_names_of(summary) if summary else ())],
        )


def _names_of(message: Message) -> set[str]:
    return {
        *_document_names(message),
        *([f"is {message.office} {message.series}"] if message.series else []),
        *(f"outdates {message.office} {series}" for series in message.outdates),
        *(f"attaches {attachment.sha256}" for attachment in message.attachments),
    }


def _unlike(messages: list[Message]) -> Iterable[Message]:
    """One of each that seek the same names. JMA revises one document thousands of times."""
    return {
        (it.document_id, it.aliases, it.revokes, it.office, it.series, it.outdates): it
        for it in messages
    }.values()


def _sought_by(message: Message) -> set[str]:
    return {
        *_document_names(message),
        f"outdates {message.office} {message.series}",
        *(f"is {message.office} {series}" for series in message.outdates),
    }


def _document_names(message: Message) -> set[str]:
    return {f"document {name}" for name in (*documents.names_of(message), message.revokes) if name}


def _named(node: Node, name: str) -> list[str]:
    rows = node.db.execute("SELECT distribution_id FROM message_names WHERE name = ?", [name])
    return [distribution_id for (distribution_id,) in rows]


def _name_all(node: Node) -> None:
    """Where the disk refuses, the names that the earlier code gave must serve."""
    by = reader(node)
    query = "SELECT distribution_id FROM summaries WHERE reader < ?1 OR reader > ?1"
    for (distribution_id,) in node.db.execute(query, [by]).fetchall():
        if (by, distribution_id) not in node.summaries:
            load(node, [distribution_id])
        elif not _renew_summary(node, distribution_id, node.summaries[by, distribution_id]):
            return


def reader(node: Node) -> str:
    """A summary holds for one version of the code that reads messages, and one set of regions."""
    town = node.roster.town
    return " ".join([_code_version(), *town.tsunami_regions, "/", *town.quake_regions])


@cache
def _code_version() -> str:
    sources = sorted(Path(kit.alerts.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
