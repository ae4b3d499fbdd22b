"""How far a duty has read the stored events, so that it need not read them all at each exchange."""

from collections.abc import Sequence

from kit.node.home import Node

_COUNTED = "counted_up_to"
# Counting this many again costs far less than the sync that a new note takes.
_MOST_UNNOTED = 500


def advance(node: Node, name: str, terms: Sequence[str]) -> int:
    """The row after which events are new to this duty. Call it in the transaction that does it.

    It is 0 if the `terms` that the duty works by have changed, or if erasing has moved the rows.
    """
    last = node.recall(name, tuple[list[str], int, str])
    if (mark := (list(terms), *_newest(node))) != last:
        node.remember(name, mark)
    return last[1] if last and last[0] == mark[0] and _is_in_place(node, *last[1:]) else 0


def count(node: Node, incident: str) -> int:
    """Of its events. Until it is closed a roll only grows, so this changes whenever it does."""
    of, since, name, before = node.recall(_COUNTED, tuple[str, int, str, int]) or ("", 0, "", 0)
    if of != incident or not _is_in_place(node, since, name):
        since = before = 0
    row, name = _newest(node)
    [(new,)] = node.db.conn.execute(
        "SELECT count(*) FROM events NOT INDEXED WHERE rowid > ? AND rowid <= ? AND incident = ?",
        [since, row, incident],
    )
    if row - since > _MOST_UNNOTED:
        node.remember(_COUNTED, (incident, row, name, before + new))
    return before + int(new)


def _newest(node: Node) -> tuple[int, str]:
    query = "SELECT rowid, hex(id) FROM events ORDER BY rowid DESC LIMIT 1"
    return node.db.conn.execute(query).fetchone() or (0, "")


def _is_in_place(node: Node, row: int, name: str) -> bool:
    query = "SELECT 1 FROM events WHERE rowid = ? AND hex(id) = ?"
    return bool(node.db.conn.execute(query, [row, name]).fetchall())
