"""What this node did and refused. It holds no evacuee's name."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from kit.alerts.message import JST, Message
from kit.node import clock, files
from kit.node.home import Node
from kit.words import Language, Phrase, Refusal, phrase, tables


@dataclass(frozen=True)
class Line:
    at: datetime
    phrase: Phrase
    town: str | None = None  # where several towns' logs are read as one

    @property
    def said(self) -> Phrase:
        named = phrase("gateway.of_town", town=self.town, said=self.phrase)
        return self.phrase if self.town is None else named


def write(node: Node, said: Phrase, *, at: datetime | None = None) -> None:
    unix_ms = clock.to_unix_ms(at) if at else node.read_clock().unix_ms
    node.db.execute("INSERT INTO log VALUES (?, ?)", [unix_ms, json.dumps(said.to_json())])


def about(key: str, it: Message, *, who: str, **values: object) -> Phrase:
    document = {"document": it.document_id, "revision": it.revision, "title": it.title}
    return phrase(key, who=who, sender=it.sender, **document, **values)


def message(node: Node, key: str, it: Message, *, who: str, **values: object) -> None:
    write(node, about(key, it, who=who, **values))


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


def export_log(node: Node, path: Path, language: Language, lines: list[Line] | None = None) -> int:
    """As CSV, with these lines if not the home's own. Returns how many it has."""
    values = ("who", "sender", "document", "revision", "title")
    header = [phrase(f"column.{name}").say(language) for name in ("at", "event", *values, "what")]
    rows = [
        (
            f"{line.at.astimezone(JST):%Y-%m-%d %H:%M:%S}",
            line.phrase.key,
            *(line.phrase.values.get(name, "") for name in values),
            line.said.say(language),
        )
        for line in (read_log(node) if lines is None else lines)
    ]
    files.save(path, tables.write([header, *rows]))
    return len(rows)
