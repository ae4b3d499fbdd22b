"""A node's signed word on its release, and on how each update stands. Each replaces its last.

Anyone with a stick can read it, so it has reasons from a fixed list and no details.
"""

from typing import Annotated

import msgspec
from msgspec import Meta

from kit.node.exchange.last_words import LastWords
from kit.node.exchange.outbox import Service
from kit.node.home import Node

VERSION = 1
MOST_UPDATES = 32

_Word = Annotated[str, Meta(max_length=64)]


class Outcome(msgspec.Struct, frozen=True):
    version: Annotated[int, Meta(le=VERSION)]
    count: Annotated[int, Meta(ge=0, lt=2**47)]
    release: _Word
    # By each update's ID: its state, and the reason.
    updates: Annotated[dict[_Word, tuple[_Word, _Word]], Meta(max_length=MOST_UPDATES)]


_WORDS = LastWords(Service.OUTCOMES, "outcome", Outcome)
take, latest = _WORDS.take, _WORDS.latest


def tell(node: Node, release: str, updates: dict[str, tuple[str, str]]) -> None:
    """If it is news. A restored card counts on from its lost self, once it has heard from it."""
    last = latest(node, node.id)
    if last is None or (last.release, last.updates) != (release, updates):
        _WORDS.post(node, Outcome(VERSION, last.count + 1 if last else 1, release, updates))
