"""Faults to put into every node on purpose. The first two show only in a mishap."""

from typing import NamedTuple

from dtn.giving import Giver
from kit.node import clock
from kit.node.exchange import outbox
from kit.node.messaging import message_store
from kit.node.rolls import ledger, sealed_rolls
from kit.roll import events

_settle, _merge, _load = Giver.settle, ledger.merge, message_store.load
_take = sealed_rolls.take


class Breakage(NamedTuple):
    owner: object
    name: str
    broken: object
    finding: str  # what the soak must then say


def _trusting_settle(giver, key, refusal, *, is_last):
    _settle(giver, key, refusal, is_last=is_last)
    entry = giver._store.entry(key)
    if refusal is None and entry and entry.destination.endswith(outbox.Service.ROLL):
        giver._store.clear(key)


def _credulous_reckon(reading, fix, *, is_hq):
    wall = clock.to_datetime(reading.unix_ms)
    return clock.Now(reading, True, wall, wall)


def _solitary_take(node, sender, key, sealed):
    if node.is_hq:
        _take(node, sender, key, sealed)


def _forgetful_merge(node, written):
    return _merge(node, [it for it in written if not (node.is_hq and it[0].kind == events.LEFT)])


def _stale_load(node, *ids):
    return [it for it in _load(node, *ids) if node.is_hq or it.type == "report"]


BREAKAGES = {
    "a-ferry-is-trusted-to-arrive": Breakage(Giver, "settle", _trusting_settle, "is lost"),
    "every-clock-is-trusted": Breakage(clock, "reckon", _credulous_reckon, "is misplaced"),
    "shelters-read-no-roll": Breakage(sealed_rolls, "take", _solitary_take, "and HQ differ"),
    "hq-forgets-who-left": Breakage(ledger, "merge", _forgetful_merge, "is misplaced"),
    "shelters-ignore-updates": Breakage(message_store, "load", _stale_load, "is in force"),
}
