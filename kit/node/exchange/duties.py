"""What a node does at every exchange, beside taking bundles in."""

import sqlite3
from contextlib import suppress

from kit.node.drilling import drills
from kit.node.exchange import disowning, mending, receipts, unread
from kit.node.home import Node
from kit.node.membership import spares, succession
from kit.node.reporting import reports
from kit.node.rolls import (
    advice,
    directory,
    erasing,
    pass_keys,
    scrubbing,
    sealed_rolls,
    witnessing,
    writing,
)
from kit.node.updates import reporting as update_reporting


def answer(node: Node) -> None:
    """Post what this node owes: rolls that a reader lacks, receipts, and word that it is alive."""
    with node.transaction():
        succession.keep_up(node)
        mending.mend(node)
        unread.take(node)
        disowning.sweep(node)
        pass_keys.supply(node)
        drills.settle(node)
        spares.answer(node)
        writing.date_boot(node)
        witnessing.note_undated(node)
        advice.send(node)
        sealed_rolls.offer_again(node)
        erasing.erase_what_is_due(node)
        update_reporting.answer(node)
        receipts.send(node)
        reports.send(node)


def answer_if_able(node: Node, *, is_last_chance: bool = False) -> None:
    """A node whose disk is full can still hand over its roll.

    `is_last_chance` is for a stick or a phone, which cannot wait for a fresher directory.
    """
    with suppress(sqlite3.OperationalError):
        answer(node)
    follow_up(node, at_once=is_last_chance)


def follow_up(node: Node, *, at_once: bool) -> None:
    """Apart from the intake, which must stand whatever becomes of these."""
    with suppress(sqlite3.OperationalError):
        directory.publish(node, at_once=at_once)
        scrubbing.scrub(node)
