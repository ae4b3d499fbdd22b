"""Deleted rows linger in the write-ahead log, and in free pages. This takes them off the disk."""

from typing import Literal

from dtn import durable
from kit.node.home import SNAPSHOTS, Node


def ask(node: Node, what: Literal["log", "all"]) -> None:
    """`all` rewrites the database, for pages that were freed before deleting overwrote them."""
    if node.recall("scrub", str) != "all":
        node.remember("scrub", what)


def scrub(node: Node) -> None:
    """If it was asked for, and no transaction is open."""
    if node.db.conn.in_transaction or not (what := node.recall("scrub", str)):
        return
    if what == "all":
        durable.remove(node.home.glob(SNAPSHOTS))
        node.db.execute("VACUUM")
        node.remember("scrub", "log")
        node.remember("directory", None)  # which knew the roll by its rows' numbers
    [(is_busy, _, _)] = node.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    if not is_busy:
        node.remember("scrub", None)
