"""Telling one machine's history from two that share an identity.

A home begins a new *life* whenever it is booted or copied, and counts its reports within each.
One machine's reports each continue the last. A copied or restored card makes two that do not.
"""

from typing import Annotated

import msgspec
from msgspec import Meta

from kit.outputs.vitals import Vitals

# A report keeps this many lives. Two that are further apart are judged by their times.
MAX_LIVES = 16
# About 7 kB of them. Every node carries every other's report.
MAX_DELIVERIES = 50

_Count = Annotated[int, Meta(ge=0, lt=2**47)]
_Life = tuple[Annotated[str, Meta(max_length=32)], _Count]


class Delivery(msgspec.Struct, frozen=True, omit_defaults=True):
    """Of one message that asked for a report. Times are by the node's own clock."""

    id: str
    received_ms: int
    clock_trusted: bool
    via: str
    return_id: str = ""
    sounded_ms: int | None = None
    outcome: str = ""


class Report(msgspec.Struct, frozen=True):
    unix_ms: _Count  # errs early, so that a node never looks fresher than it is
    lives: Annotated[tuple[_Life, ...], Meta(min_length=1, max_length=MAX_LIVES)]
    earlier: _Count = 0  # how many lives came before those
    signed_for: _Count = 0  # how many subjects it knows that it has signed for
    # Changes whenever it finds that it has lost a roll. Whoever has the roll then seals it again.
    loss: Annotated[str, Meta(max_length=32)] = ""
    # A release from before these two passes over them, and still replaces one report by the next.
    health: Vitals | None = None
    deliveries: Annotated[tuple[Delivery, ...], Meta(max_length=MAX_DELIVERIES)] = ()

    @property
    def life(self) -> str:
        return self.lives[-1][0]


def advance(last: Report | None, life: str, unix_ms: int) -> Report:
    if last is None:
        return Report(unix_ms, ((life, 1),))
    if last.life == life:
        return Report(unix_ms, (*last.lives[:-1], (life, last.lives[-1][1] + 1)), last.earlier)
    lives = (*last.lives, (life, 1))
    return Report(unix_ms, lives[-MAX_LIVES:], last.earlier + max(0, len(lives) - MAX_LIVES))


def continues(new: Report, old: Report) -> bool:
    index = old.earlier + len(old.lives) - 1 - new.earlier
    if index < 0:
        return new.unix_ms > old.unix_ms
    if index >= len(new.lives) or new.lives[index][0] != old.life:
        return False
    return (new.lives[index][1], len(new.lives)) > (old.lives[-1][1], index + 1)
