"""Which standby gateways to call on, so that every district still has one that works."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Route:
    id: str
    districts: frozenset[str]  # none means the whole town


def call(regular: Sequence[Route], standby: Sequence[Route], failing: Collection[str]) -> set[str]:
    """The next in order makes up for each failure. One that fails too is called all the same."""
    called = set()
    for lost in [it for it in regular if it.id in failing] if regular else [Route("", frozenset())]:
        left = lost.districts
        for spare in standby:
            if lost.districts and spare.districts and not spare.districts & left:
                continue
            called.add(spare.id)
            if spare.id not in failing:
                left -= spare.districts
                if not spare.districts or (lost.districts and not left):
                    break
    return called
