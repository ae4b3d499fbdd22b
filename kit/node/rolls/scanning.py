"""Making passes, and checking people in by them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from kit.node import files
from kit.node.home import Node
from kit.node.neighbours import towns
from kit.node.rolls import finding, histories, pass_keys, people_table, roll, writing
from kit.node.rolls.roll import Done
from kit.node.rolls.writing import Pen
from kit.roll import cards, events, passes, people
from kit.roll.events import Details
from kit.roll.passes import Holder
from kit.roll.people import Record
from kit.words import Refusal

# A phone's largest photograph.
_MAX_PICTURE_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Scan(Done):
    already_here: frozenset[str]


def make(node: Node, records: Sequence[Record], *, is_short: bool = False) -> str:
    """One pass for all of these."""
    holders = [holder(node, it) for it in records]
    return passes.write(
        list(map(passes.short, holders)) if is_short else holders, *pass_keys.newest(node)
    )


def make_enough(
    node: Node, records: Sequence[Record], key: tuple[bytes, bytes]
) -> list[tuple[Sequence[Record], str] | Refusal]:
    """A care home is one household on a residents' list, and needs several.

    A card that fits no pass gets a refusal in its place.
    """
    try:
        return [(records, passes.write([holder(node, it) for it in records], *key))]
    except Refusal as refusal:
        if not (half := len(records) // 2):
            return [refusal.about(records[0].name)]
    return make_enough(node, records[:half], key) + make_enough(node, records[half:], key)


def holder(node: Node, record: Record) -> Holder:
    history = histories.of(node, histories.group(node, record.id))
    details = people.details_of(history, histories.boots(node))
    assert details is not None  # or there would be no record
    return Holder(record.id, details)


def card_of(node: Node, record: Record) -> Details:
    """For a form, which must tell consent that was refused from consent never asked."""
    return replace(cards.of(record), consent=holder(node, record).details.consent)


def sharing_a_pass(node: Node, record: Record) -> list[Record]:
    """Their household, them first. Nobody who fled is on a pass that the others may hold."""
    kin = (it for it in finding.household_of(node, record) if it.protected == record.protected)
    return sorted(kin, key=lambda it: it.id != record.id)


def read(node: Node, text: str) -> list[Holder]:
    writing.require_roll(node)
    if not (keys := pass_keys.held(node)) and not node.is_hq:
        raise Refusal("pass.no_key")
    try:
        return passes.read(text, keys)
    except Refusal as refusal:
        if refusal.phrase.key == "pass.unknown_key" and towns.agreed(node):
            # By name alone, their own HQ would never hear of them.
            raise Refusal("neighbour.unknown_pass") from refusal
        raise


def codes_in(picture: Path) -> list[str]:
    """Only the passes, if it has any: a poster may be in the picture too."""
    from kit.devices import qr  # slow to import

    with files.naming(picture):
        if not (codes := qr.read(files.read(picture, _MAX_PICTURE_BYTES))):
            raise Refusal("pass.no_code")
    return [it for it in codes if passes.has_begun(it)] or codes[:1]


def admit(
    node: Node, holders: Sequence[Holder], came: Collection[str], source: str = events.BY_PASS
) -> Scan:
    """Those who have not come are registered, so that their name alone will find them later."""
    already_here = set()
    with writing.pen(node) as pen:
        for it in holders:
            record = people_table.get(node, it.id)
            if record is None or _adds_a_guard(node, pen, it, record):
                pen.write(events.REGISTERED, it.id, details=it.details, source=events.BY_PASS)
            if it.id in came:
                # Even for someone who is here: they may have been at another shelter since.
                pen.write(events.ARRIVED, it.id, source=source)
                if record and finding.is_here(node, record):
                    already_here.add(record.id)
    result = roll.done(node, pen, [it.id for it in holders if it.id in came])
    return Scan(result.people, result.deed, frozenset(already_here))


def _adds_a_guard(node: Node, pen: Pen, scanned: Holder, record: Record) -> bool:
    """A pass that was scanned here before adds none: the desk may have overruled it since."""
    said = scanned.details
    if not cards.hides_more(said, record):
        return False
    known = events.standing(histories.of(node, [scanned.id])).values()
    return not any(it.details == said and it.place == pen.place for it in known)
