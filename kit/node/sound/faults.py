"""Whether the speaker and the FM relay work. It is kept in the home, so every process can say."""

import json
import sqlite3
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from kit.node import failures, keeping, log
from kit.node.equipment.health import State
from kit.node.exchange import activity
from kit.node.home import Node
from kit.words import Phrase, Tell, phrase

Name = Literal["speaker", "fm"]
_NAMES: tuple[Name, ...] = ("speaker", "fm")
_WELL = ""


@dataclass(frozen=True)
class Health:
    name: Name
    state: State
    cause: Phrase | None

    @property
    def line(self) -> Phrase:
        return phrase(f"sound.{self.name}_{self.state}", cause=self.cause or "")


class Gauge:
    """It writes only when something changes."""

    def __init__(self, node: Node, name: Name, tell: Tell) -> None:
        self._node, self._name, self._tell = node, name, tell
        self._kind = self._stored = _WELL

    def note(self, error: Exception | None) -> None:
        node = self._node
        refusal = failures.explain(error, node.home) if error else None
        kind, cause = (keeping.kind_of(refusal), refusal.phrase) if refusal else (_WELL, None)
        said = Health(self._name, "faulty" if cause else "well", cause).line
        if kind != self._kind:
            self._kind = kind
            self._tell(said)
        if kind != self._stored:
            with suppress(sqlite3.Error), node.transaction():
                node.remember(self._name, json.dumps(cause.to_json()) if cause else _WELL)
                log.write(node, said)
                self._stored = kind


def begin(node: Node, names: list[Name]) -> None:
    """These are what `tasuki run` has now."""
    with suppress(sqlite3.Error):
        for name in _NAMES:
            if node.recall(name, str) != (wanted := _WELL if name in names else None):
                node.remember(name, wanted)


def read(node: Node) -> list[Health]:
    found = []
    for name in _NAMES:
        if (stored := node.recall(name, str)) is None:
            continue
        if activity.read(node.home) is None:
            found.append(Health(name, "stopped", None))
        elif stored:
            found.append(Health(name, "faulty", Phrase.from_json(json.loads(stored))))
        else:
            found.append(Health(name, "well", None))
    return found
