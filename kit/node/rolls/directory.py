"""HQ's sealed directory of those who consented. It travels in parts, each replacing the last.

    body: [version, part, incident, digest, seal(zlib(JSON))]

It also holds a pass for each registered tag, which opens with the tag itself. A tag can be
guessed, so nobody who is protected has one here.
"""

import hashlib
import hmac
import zlib
from collections.abc import Sequence

import cbor2
import msgspec

from dtn import cbor
from dtn.bundle import Bundle
from dtn.store import Label
from dtn.uptime import Uptime
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.home import Node
from kit.node.membership import succession
from kit.node.neighbours import away
from kit.node.rolls import histories, people_table, scanning, scrubbing
from kit.roll import passes, search
from kit.roll.passes import Holder
from kit.roll.people import Record
from kit.trust import seals, signed_bundles
from kit.words import Refusal, safe_json

VERSION = 1
# By the first digit of a person's ID, so that one change sends a sixteenth again.
PARTS = "0123456789abcdef"
# Between two directories over a live link: three minutes for 35,000 people.
_PAUSE_MS_PER_PERSON = 5
_SMALL_ROLL = 500  # costs too little to make anyone wait
_TAG_KEY_ID = bytes(passes.KEY_ID_BYTES)


class Entry(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """Enough to tell namesakes apart, and no address, phone number or destination."""

    ids: tuple[str, ...]  # several, if HQ has joined their records
    name: str
    kana: str
    born: str  # the year
    sex: str
    place: str
    present: bool
    since_ms: int | None

    @classmethod
    def of(cls, it: Record, ids: Sequence[str]) -> "Entry":
        born = (it.birth or "")[:4]
        return cls(tuple(ids), it.name, it.kana, born, it.sex, it.place, it.present, it.since_ms)

    @classmethod
    def of_guest(cls, stay: away.Stay) -> "Entry":
        """Every release shows a place that is not on the roster as it is written."""
        it, born = stay.guest, (stay.guest.birth or "")[:4]
        return cls((it.id,), it.name, it.kana, born, it.sex, stay.where, it.present, it.since_ms)


class _Contents(msgspec.Struct):
    entries: list[Entry]
    tags: list[tuple[bytes, str]]


class _Part(msgspec.Struct, frozen=True, array_like=True):
    version: int
    part: str
    incident: str
    digest: bytes
    sealed: bytes


def publish(node: Node, *, at_once: bool) -> None:
    """At HQ: each part that has changed. Taking someone out never waits."""
    if not node.is_hq or succession.is_superseded(node) or not _is_due(node, at_once=at_once):
        return
    with node.transaction():
        shelters = (it for it in node.roster.in_service() if it.role == "shelter")
        readers = {member.id: member.sealing_key for member in shelters}
        hosted = [Entry.of_guest(it) for it in away.nameable(node)]
        for part in PARTS if readers else ():
            _publish_part(node, part, readers, [it for it in hosted if it.ids[0][0] == part])
        node.remember("directory", (_mark(node), node.read_clock().uptime))
        node.remember(people_table.WITHDRAWN, None)


def take(node: Node, sender_id: str, bundle: Bundle, body: bytes) -> None:
    if sender_id != node.hq_id:
        raise Refusal("trust.not_hq", node=sender_id)
    part = _decode(body)
    subject, order = _subject(part.part), outbox.order_of(bundle.primary)
    # Kept apart from the bundles, so that one that rots cannot let an older one back in.
    is_old = order <= (node.recall(subject, int) or 0) and not _is_same(node, subject, order)
    is_wanted = not is_old and part.incident not in node.roster.closed
    contents = _open(node, part) if is_wanted else None
    replaced = node.store.about(subject) if is_wanted else [bundle.key]
    outbox.keep(node, bundle, Label(subject, outbox.PRIORITY[Service.DIRECTORY]))
    for key in replaced:
        node.store.clear(key)
    if contents:
        node.remember(subject, order)
        _store(node, part.part, contents)


def erase_closed(node: Node) -> None:
    for part in PARTS:
        stored = _stored(node, part)
        if stored is None or stored.incident in node.roster.closed:
            _store(node, part, _Contents([], []))
            for key in node.store.about(_subject(part)):
                node.store.clear(key)


def entries_at(node: Node, rows: list[int]) -> list[Entry]:
    query = "SELECT part, entry FROM json_each(?) CROSS JOIN directory ON directory.rowid = value"
    found = node.db.execute(query, [str(rows)]).fetchall()
    # Who took part in a drill says nothing of where they are once it is over.
    over = node.roster.drills.keys() - {node.roster.incident.id}
    parts = (_stored(node, part) for part in {part for part, _ in found if over})
    stale = {it.part for it in parts if it and it.incident in over}
    return [msgspec.json.decode(it, type=Entry) for part, it in found if part not in stale]


def holder_of(node: Node, tag: str) -> Holder | None:
    name, key = _tag_secrets(tag)
    rows = node.db.execute("SELECT pass FROM tag_passes WHERE name = ?", [name]).fetchall()
    return passes.read(rows[0][0], {_TAG_KEY_ID: key})[0] if rows else None


def _is_same(node: Node, subject: str, order: int) -> bool:
    """The newest one again, after it had rotted here."""
    return order == node.recall(subject, int) and not node.store.about(subject)


def _is_due(node: Node, *, at_once: bool) -> bool:
    last = node.recall("directory", tuple[str, Uptime])
    if last is None or node.recall(people_table.WITHDRAWN, bool):
        return True
    if last[0] == _mark(node):
        return False
    [(people,)] = node.db.execute("SELECT coalesce(max(rowid), 0) FROM people")
    has_waited = node.read_clock().uptime.since(last[1]) >= people * _PAUSE_MS_PER_PERSON
    return at_once or has_waited or people <= _SMALL_ROLL


def _mark(node: Node) -> str:
    """Changes with the roll, the roster, a neighbour's list, and a part from HQ's own lost self."""
    [marks] = node.db.execute(
        "SELECT (SELECT max(rowid) FROM events), (SELECT max(rowid) FROM roster),"
        " (SELECT max(serial) FROM bundles WHERE destination = ?)",
        [outbox.town_endpoint(node, Service.DIRECTORY)],
    )
    return str((*marks, away.mark(node)))


def _publish_part(node: Node, part: str, readers: dict[str, bytes], hosted: list[Entry]) -> None:
    within = "id >= ?1 AND id < ?1 || '~'"
    named = people_table.select(node, f"{within} AND {people_table.IS_LISTED}", [part])
    tagged = people_table.select(
        node,
        f"tag != '' AND NOT protected AND {people_table.IS_CURRENT} AND substr(id, 1, 1) = ?",
        [part],
    )
    joined = {it for (it,) in node.db.execute("SELECT one FROM verdicts WHERE is_same")}
    contents = _Contents(
        [Entry.of(it, histories.group(node, it.id) if it.id in joined else [it.id]) for it in named]
        + hosted,
        [made for it in tagged if (made := _tag_pass(node, it))],
    )
    text, incident = msgspec.json.encode(contents), node.roster.incident.id
    # Keyed, or a ferry could test guesses at a short list.
    secret = node.credentials.keys.sealing.private_bytes_raw()
    digest = hmac.digest(
        secret, f"directory {incident} {sorted(readers)}".encode() + text, "sha256"
    )
    stored = _stored(node, part)
    has_been_sent = node.recall(_subject(part), int) is not None
    if (stored and stored.digest == digest) or not (named or hosted or tagged or has_been_sent):
        return
    sealed = seals.seal(zlib.compress(text), node.id, readers)
    body = cbor2.dumps([VERSION, part, incident, digest, sealed])
    take(node, node.id, outbox.sign(node, Service.DIRECTORY, body), body)


def _tag_pass(node: Node, record: Record) -> tuple[bytes, str] | None:
    name, key = _tag_secrets(record.tag)
    try:
        return name, passes.write([passes.short(scanning.holder(node, record))], _TAG_KEY_ID, key)
    except Refusal:  # one odd card must not cost the town its directory
        return None


def _tag_secrets(tag: str) -> tuple[bytes, bytes]:
    """What its pass is filed under, and the key that opens it."""
    digest = hashlib.sha512(f"tasuki tag 1 {tag}".encode()).digest()
    return digest[:16], digest[32:]


def _open(node: Node, part: _Part) -> _Contents:
    """Empty for a node that only carries it, or is no longer one of its readers."""
    if not seals.is_for(part.sealed, node.id):
        return _Contents([], [])
    try:
        text = zlib.decompress(seals.unseal(part.sealed, node.hq_id, node.credentials.keys))
        return safe_json.decode(text, _Contents)
    except (ValueError, zlib.error) as error:
        raise Refusal("trust.bad_record", detail=error) from error


def _store(node: Node, part: str, contents: _Contents) -> None:
    if node.db.execute("SELECT 1 FROM directory WHERE part = ? LIMIT 1", [part]).fetchall():
        scrubbing.ask(node, "log")  # someone may have withdrawn
    for table in ("directory", "tag_passes"):
        node.db.execute(f"DELETE FROM {table} WHERE part = ?", [part])
    node.db.conn.executemany(
        "INSERT INTO directory VALUES (?, ?, ?)",
        ((part, search.key(it.name, it.kana), msgspec.json.encode(it)) for it in contents.entries),
    )
    node.db.conn.executemany(
        "REPLACE INTO tag_passes VALUES (?, ?, ?)", ((name, part, it) for name, it in contents.tags)
    )


def _stored(node: Node, part: str) -> _Part | None:
    bundles = filter(None, map(node.store.get, node.store.about(_subject(part))))
    return next((_decode(signed_bundles.body_of(it)) for it in bundles), None)


def _subject(part: str) -> str:
    return f"directory:{part}"


def _decode(body: bytes) -> _Part:
    try:
        match parts := cbor.loads(body):
            case [int(version), *_] if version > VERSION:
                raise Refusal("file.newer", version=version)
        return msgspec.convert(parts, _Part)
    except ValueError as error:
        raise Refusal("trust.bad_record", detail=error) from error
