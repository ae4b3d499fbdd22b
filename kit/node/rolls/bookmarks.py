"""How far a duty has read the stored events, so that it need not read them all at each exchange."""

from collections.abc import Sequence

from kit.node.home import Node

_NEWEST = "SELECT rowid, hex(id) FROM events ORDER BY rowid DESC LIMIT 1"


def advance(node: Node, name: str, terms: Sequence[str]) -> int:
    """The row after which events are new to this duty. Call it in the transaction that does it.

    It is 0 if the `terms` that the duty works by have changed, or if erasing has moved the rows.
    """
    execute, last = node.db.conn.execute, node.recall(name, tuple[list[str], int, str])
    mark = (list(terms), *(execute(_NEWEST).fetchone() or (0, "")))
    if mark != last:
        node.remember(name, mark)
    if last is None or last[0] != mark[0]:
        return 0
    still = execute("SELECT 1 FROM events WHERE rowid = ? AND hex(id) = ?", last[1:]).fetchall()
    return last[1] if still else 0
