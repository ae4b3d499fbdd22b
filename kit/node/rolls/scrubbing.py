"""Deleted rows linger in the write-ahead log, and in free pages. This takes them off the disk."""

import sqlite3
from typing import Literal

from dtn import durable
from kit.node import database
from kit.node.home import SNAPSHOTS, Node

# Emptying the log bars every writer while it waits for readers, and a backup reads for minutes.
_READERS_SECONDS = 1.0
# What the smallest Raspberry Pi can spare.
_REWRITE_IN_MEMORY_BYTES = 128 * 2**20


def ask(node: Node, what: Literal["log", "all"]) -> None:
    """`all` rewrites the database, for pages that were freed before deleting overwrote them."""
    if node.recall("scrub", str) != "all":
        node.remember("scrub", what)


def scrub(node: Node) -> None:
    """If it was asked for, and no transaction is open. What cannot be done now stays asked for."""
    if node.db.conn.in_transaction or not (what := node.recall("scrub", str)):
        return
    if what == "all":
        durable.remove(node.home.glob(SNAPSHOTS))
        try:
            database.rewrite(node.db, _REWRITE_IN_MEMORY_BYTES)
        except sqlite3.Error:
            _empty_log(node)  # which needs no room, and gives back what the attempt took
            raise
        node.remember("scrub", "log")
        node.remember("directory", None)  # which knew the roll by its rows' numbers
    if _empty_log(node):
        node.remember("scrub", None)


def _empty_log(node: Node) -> bool:
    with database.impatient(node.db, _READERS_SECONDS):
        [(is_busy, _, _)] = node.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return not is_busy
