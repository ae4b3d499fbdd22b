"""What this node did and refused. It holds no evacuee's name."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from kit.node import clock
from kit.node.home import Node
from kit.words import Phrase, Refusal


@dataclass(frozen=True)
class Line:
    at: datetime
    phrase: Phrase


def write(node: Node, phrase: Phrase) -> None:
    text = json.dumps(phrase.to_json())
    node.db.execute("INSERT INTO log VALUES (?, ?)", [node.read_clock().unix_ms, text])


def refusal(node: Node, refused: Refusal) -> None:
    """Only its latest time is kept: one bad file on a stick is met at every sync."""
    with node.transaction():
        node.db.execute("DELETE FROM log WHERE phrase = ?", [json.dumps(refused.phrase.to_json())])
        write(node, refused.phrase)


@contextmanager
def refusals(node: Node) -> Iterator[None]:
    try:
        yield
    except Refusal as refused:
        refusal(node, refused)
        raise


def read_log(node: Node) -> list[Line]:
    rows = node.db.execute("SELECT unix_ms, phrase FROM log ORDER BY rowid")
    return [Line(clock.to_datetime(at), Phrase.from_json(json.loads(text))) for at, text in rows]
