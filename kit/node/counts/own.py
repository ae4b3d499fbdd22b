"""This town's own summary. Its figures are its board's, so the two never disagree."""

from msgspec.structs import replace

from kit.node import clock
from kit.node.counts.summaries import MAX_COUNT, Count, Order, Summary
from kit.node.home import Node
from kit.node.places.situation import Situation

_LAST = "counts_published"


def summarise(node: Node, seen: Situation) -> Summary:
    """With no serial yet."""
    shelters = tuple(
        Count(
            it.name,
            it.present and min(it.present, MAX_COUNT),
            it.households,
            min(it.unnamed, MAX_COUNT),
            it.capacity and min(it.capacity, MAX_COUNT),
            clock.to_unix_ms(it.heard) if it.heard else None,
        )
        for it in seen.shelters
    )
    return Summary(_first_order(node), max(0, node.read_clock().unix_ms), seen.is_drill, shelters)


def mark(node: Node) -> object:
    """Changes whenever the figures may have, and costs the same however many people there are."""
    newest = (
        node.db.execute(f"SELECT rowid, {key} FROM {table} ORDER BY rowid DESC LIMIT 1").fetchall()
        for table, key in (("events", "id"), ("reports", "key"))
    )
    return node.roster, *newest


def numbered(node: Node, summary: Summary) -> Summary:
    """The serial is on the card before it is used, so no power cut can have it used again."""
    with node.transaction():
        last = node.recall(_LAST, Order) or Order()
        # The clock too, so that an old copy of this card is not taken for old news.
        order = replace(summary.order, serial=max(last.serial + 1, summary.unix_ms))
        node.remember(_LAST, max(last, order))
    return replace(summary, order=order)


def note_echo(node: Node, order: Order) -> bool:
    """Of a summary in this town's name. Returns whether it outranks all that this card has sent."""
    if is_later := order > (node.recall(_LAST, Order) or Order()):
        node.remember(_LAST, order)
    return is_later


def is_outranked(node: Node) -> bool:
    """The backbone may show a successor before any ferry brings word of it."""
    last = node.recall(_LAST, Order) or Order()
    return last.machine > _first_order(node).machine


def _first_order(node: Node) -> Order:
    succession = node.roster.succession
    return Order(max(0, succession.unix_ms), succession.id) if succession else Order()
