"""What someone can do with the keys in a stolen home, or with none."""

from dataclasses import replace

import cbor2

from dtn import cbor
from dtn.folder import Folder
from kit import node as api
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.rolls import writing
from kit.roll import events
from kit.trust import seals
from tests.town import on_disk


def slip(town, node, *bundles):
    """On a stick of the thief's own. Returns why each was refused, if it was."""
    stick = town.path()
    for it in bundles:
        Folder(stick).write(it)
    return [it.cause.key for it in api.sync_folder(node, stick).refused]


def written(stolen, kind, subject, *, place="", author="", **said):
    """An event as no desk would write it: later than every other, and in anyone's name."""
    event = events.Event(
        events.VERSION,
        kind,
        stolen.roster.incident.id,
        subject,
        place or stolen.member.place or stolen.id,
        author or stolen.id,
        events.MAX_COUNT,
        writing.Pen(stolen).stamp,
        **said,
    )
    return events.encode(event)


def roll_of(stolen, *lines):
    hq = stolen.roster.members[stolen.hq_id]
    sealed = seals.seal(events.join(lines), stolen.id, {hq.id: hq.sealing_key})
    return outbox.sign(stolen, Service.ROLL, sealed)


def carried(node, service):
    """The last bundle of that kind, as anyone can copy it from a stick."""
    return node.store.get(outbox.stored(node, service)[-1].key)


def respelt(bundle):
    """The same signed values, in CBOR of indefinite length."""
    values = b"".join(map(cbor2.dumps, cbor.loads(bundle.payload.data)))
    return replace(bundle, payload=replace(bundle.payload, data=b"\x9f" + values + b"\xff"))


def found_in(data, *secrets):
    spellings = ("utf-8", "utf-16-le", "utf-16-be", "cp932")
    return {it for it in secrets for spelling in spellings if it.encode(spelling) in data}


def found_at(node, *secrets):
    """In any byte of its home, while it is open and so has its WAL."""
    assert (node.home / "tasuki.db-wal").stat().st_size
    return found_in(on_disk(node.home), *secrets)
